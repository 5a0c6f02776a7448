package logs

import "testing"

func TestSignature(t *testing.T) {
	// Texts in one row are alike, and unlike those of every other row.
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
		{"exit status 1"}, {"exit status 137"},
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
