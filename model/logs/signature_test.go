package logs

import "testing"

func TestSignature(t *testing.T) {
	// The texts in one row must have the same signature, and no two rows may share one.
	rows := [][]string{
		{"--- FAIL: TestA (0.00s)", "--- FAIL: TestA (1m12.5s)"},
		{"--- FAIL: TestB (0.00s)"},
		{"timed out at 2026-01-05T10:00:27.101Z", "timed out at 2026-02-11T23:59:00Z"},
		{"expired Mon, 05 Jan 2026 10:00:27", "expired Tue, 10 Feb 2026 11:00:00"},
		{"no artifact in QKP2vnc4RVCtCg9tXMmpqw", "no artifact in JtTzQjfdQEq8djZqizoxaQ"},
		{"lost 575cb6a8-2e22-48e7-9692-141d6b66ea17", "lost e47c91f4-5f35-4124-9295-9b311b71440d"},
		{"bad revision 8a5b87fe5d69", "bad revision dc3080dd746d"},
		{"dial 10.0.0.1:443 at 0x7ffe30", "dial 192.168.1.20:80 at 0xc000ab"},
		{"/builds/worker/src/a.c:1:2: error: no", `D:\task_173948224124365\src\a.c:31:7: error: no`},
		{"/builds/worker/src/b.c:1:2: error: no"},
		{"ld: /tmp/cc0mEMeC.o: bad", "ld: /tmp/ccXyzabc.o: bad"},
		{"cannot open '/tmp/tmpab_c1234/out.json'", "cannot open '/home/ci/out.json'"},
		{"error[E0308]: bad"}, {"error[E0309]: bad"},
		{"undefined symbol: ToInt16"}, {"undefined symbol: ToInt32"},
		{"pack.sh died with exit status 1"}, {"pack.sh died with exit status 137"},
		{"test_sum[1] · assert 0 == 3", "test_sum[1] · assert 1 == 3"}, {"test_sum[2] · assert 0 == 3"}, {"test_sum[1] · KeyError: 'a'"},
		{"--- FAIL: TestA/1 (0.00s)"}, {"--- FAIL: TestA/2 (0.00s)"},
		{"1) sums 2 items · Expected 0", "7) sums 2 items · Expected 0"}, {"1) sums 3 items · Expected 0"},
		{"/clock/tick.html · TIMEOUT, expected OK"}, {"/timer/tick.html · TIMEOUT, expected OK"},
		{"▶ CRASH [expected OK] /clock/tick.html"}, {"▶ CRASH [expected OK] /timer/tick.html"},
		{"/src/cart/index.js: 2:1 error no", "/home/ci/work/cart/index.js: 9:1 error no"}, {"/src/search/index.js: 2:1 error no"},
		{"e: Basket.kt: (9, 4): Unresolved reference: a", "e: Basket.kt: (11, 4): Unresolved reference: a"}, {"> Metaspace"},
		{"denied for ann@example.com on worker gpu01", "denied for bo@example.org on worker mac7b"},
		{"Client ID task-client/a/0/on/us/b lacks secrets:get:a", "Client ID static/other lacks secrets:get:a"}, {"Client ID static/other lacks secrets:get:b"},
		{"404 for https://eu.example.com/basket.zip", "404 for https://us.example.com/basket.zip"}, {"404 for https://eu.example.com/wallet.zip"},
		{"TEST-UNEXPECTED-FAIL | /css/1234567.html | from server18.conn0", "TEST-UNEXPECTED-FAIL | /css/1234567.html | from server2.conn1"},
		{"TEST-UNEXPECTED-FAIL | /dom/1234567.html | from server18.conn0"},
		{"TEST-UNEXPECTED-FAIL | /css/7654321.html | from server18.conn0"},
		{"TEST-UNEXPECTED-FAIL | file:///Z:/task_171/build/a.html | no", "TEST-UNEXPECTED-FAIL | file:///opt/task_172/build/a.html | no"},
	}
	seen := map[string]bool{}
	for _, row := range rows {
		want := Signature(row[0])
		if seen[want] {
			t.Errorf("%q joins another row as %q", row[0], want)
		}
		seen[want] = true
		for _, text := range row[1:] {
			if got := Signature(text); got != want {
				t.Errorf("%q gives %q, want %q", text, got, want)
			}
		}
	}
}

func TestALineThatOnlyReportsAFailureMatchesNoOther(t *testing.T) {
	for _, text := range []string{
		"", "exit status 1", "exit status 1 (in public/logs/other.log)", "Unsuccessful task run with exit code: 137", "Return code: 1",
		"BUILD FAILED in 3m 7s", "make: *** [Makefile:4: check] Error 1", "error Command failed with exit code 1.", "ERROR: the build failed",
		"TEST_END: TIMEOUT, expected OK", "last lines: saving the cache (exit status 1)", "near the end: cannot go on",
	} {
		if got := Signature(text); got != "" {
			t.Errorf("%q gives %q", text, got)
		}
	}
}
