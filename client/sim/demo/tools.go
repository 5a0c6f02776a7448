package demo

import "strings"

// These are the terminal's escape sequences for styles of text.
const (
	plain  = "\x1b[0m"
	bold   = "\x1b[1m"
	faint  = "\x1b[2m"
	red    = "\x1b[1;31m"
	green  = "\x1b[32m"
	yellow = "\x1b[33m"
)

// tool writes the output of the program that a task runs, such as pytest, into the transcript of a run's log.
type tool func(*transcript)

// toolOf picks the tool of a step, from its kind, name and repository.
func toolOf(s step, repo string) tool {
	has := func(word string) bool { return strings.Contains(s.name, word) }
	switch {
	case s.tool != nil:
		return s.tool
	case s.kind == summary:
		return (*transcript).report
	case s.kind == build && repo != toolboxRepo:
		return (*transcript).compile
	case s.kind != test:
		return (*transcript).script
	case has("e2e") || has("browser"):
		return (*transcript).browserHarness
	case has("integration") || has("migration") || repo == toolboxRepo:
		return (*transcript).pytest
	case strings.HasSuffix(repo, "/repo-a"):
		return (*transcript).goTest
	default:
		return (*transcript).jest
	}
}

// forEachCase invents 120 to 192 test cases or source files, passes each to the function, and returns their number.
func (t *transcript) forEachCase(each func(area, topic string)) (count int) {
	areas := [...]string{"accounts", "api", "avatars", "billing", "cache", "export", "feeds", "login", "mail", "search", "session", "uploads"}
	topics := [...]string{
		"create", "update", "delete", "list", "paging", "unicode", "empty", "limits",
		"retry", "expiry", "ordering", "errors", "defaults", "locking", "rollback", "permissions",
	}
	const fewestTopics = 10
	for _, area := range areas {
		for _, topic := range topics[:fewestTopics+t.random.IntN(len(topics)-fewestTopics+1)] {
			each(area, topic)
			count++
		}
	}
	return count
}

func capitalize(word string) string { return strings.ToUpper(word[:1]) + word[1:] }

func (t *transcript) script() {
	t.print("+ ./ci/run " + t.task.Name)
	t.forEachCase(func(area, topic string) { t.print(green + "ok" + plain + "   " + area + "/" + topic) })
	if t.failed() {
		t.print(yellow+"waiting for the rollout to finish: 1 of 3 replicas are ready"+plain,
			red+"error:"+plain+" deployment \""+t.task.Name+"\" exceeded its progress deadline")
	}
}

func (t *transcript) compile() {
	t.print("+ make -j8 target.tar.gz")
	t.forEachCase(func(area, topic string) {
		t.print("  " + green + "CC" + plain + "      src/" + area + "/" + topic + ".o")
	})
	t.print(bold + "src/uploads/limits.c:41:9: " + yellow + "warning:" + plain + " unused variable 'slack' [-Wunused-variable]")
	if !t.failed() {
		t.print("  "+green+"LD"+plain+"      build/app", "  "+green+"TAR"+plain+"     target.tar.gz")
		return
	}
	t.print(bold+"src/avatars/resize.c:118:14: "+red+"error:"+plain+" call to undeclared function 'reallocarray'",
		"  118 |     pixels = reallocarray(pixels, height, stride);",
		"      |              "+green+"^"+plain,
		"1 error generated.",
		"make: *** [Makefile:64: src/avatars/resize.o] Error 1")
}

func (t *transcript) goTest() {
	t.print("+ go test -v ./internal/...")
	t.forEachCase(func(area, topic string) {
		t.printf("%s--- PASS%s: Test%s%s (0.%02ds)", green, plain, capitalize(area), capitalize(topic), t.random.IntN(60))
	})
	if !t.failed() {
		t.print("PASS", "ok  \texample.com/app/internal\t41.207s")
		return
	}
	t.print("=== RUN   TestSessionRefreshRace",
		"    refresh_test.go:87: token was refreshed 2 times, want 1",
		red+"--- FAIL"+plain+": TestSessionRefreshRace (2.01s)",
		"FAIL", "FAIL\texample.com/app/internal\t43.118s")
}

type pythonFailure struct{ file, test, source, class, message string }

// pytestFailure picks the failure that pytest reports. It depends only on the task's name, so that a test fails in the
// same way in every group.
func (t *transcript) pytestFailure() pythonFailure {
	switch name := t.task.Name; {
	case strings.Contains(name, "oauth"):
		return pythonFailure{"tests/test_oauth.py", "test_redirect_keeps_next", `assert reply.location == "/settings"`,
			"AssertionError", "assert '/' == '/settings'"}
	case strings.Contains(name, "api"):
		return pythonFailure{"tests/test_api.py", "test_export_finishes", "job.wait(seconds=30)",
			"TimeoutError", "export was still queued after 30 seconds"}
	case strings.Contains(name, "db") || strings.Contains(name, "migration"):
		return pythonFailure{"tests/test_accounts.py", "test_concurrent_rename", "first.commit()",
			"sqlite3.OperationalError", "database is locked"}
	default:
		return pythonFailure{"tests/test_cache.py", "test_survives_restart", `entry = cache.index["etag"]`, "KeyError", "'etag'"}
	}
}

func (t *transcript) pytest() { t.runPytest(t.pytestFailure()) }

// pytestWithoutDatabase is pytest whose failure is a refused connection to the database, whatever the task's name.
func (t *transcript) pytestWithoutDatabase() {
	t.runPytest(pythonFailure{"tests/test_fixtures.py", "test_fixtures_load", "db = connect(settings.FIXTURES_URL)",
		"ConnectionRefusedError", "[Errno 111] Connection refused: fixtures-db:5432"})
}

// runPytest writes a pytest session, which reports f if the run failed.
func (t *transcript) runPytest(f pythonFailure) {
	const rule = "=============================="
	t.print("+ pytest -v tests", bold+rule+" test session starts "+rule+plain)
	passed := t.forEachCase(func(area, topic string) {
		t.print("tests/test_" + area + ".py::test_" + topic + " " + green + "PASSED" + plain)
	})
	seconds := t.duration().Seconds() / 2
	if !t.failed() {
		t.printf("%s%s %d passed in %.2fs %[2]s%[5]s", green, rule, passed, seconds, plain)
		return
	}
	t.print(f.file+"::"+f.test+" "+red+"FAILED"+plain, "",
		rule+" FAILURES "+rule,
		red+"____________________ "+f.test+" ____________________"+plain, "",
		"    def "+f.test+"(app):",
		">       "+f.source,
		red+"E       "+f.class+": "+f.message+plain, "",
		f.file+":58: "+f.class,
		rule+" short test summary info "+rule,
		red+"FAILED"+plain+" "+f.file+"::"+f.test+" - "+f.class+": "+f.message)
	t.printf("%s%s 1 failed, %d passed in %.2fs %[2]s%[5]s", red, rule, passed, seconds, plain)
}

func (t *transcript) jest() {
	t.print("+ npm test", "", "> jest --ci", "")
	passed := t.forEachCase(func(area, topic string) {
		t.print(green + "PASS" + plain + " " + faint + "src/" + area + "/" + plain + topic + ".test.js")
	})
	if !t.failed() {
		t.printf("Test Suites: %s%d passed%s, %[2]d total", green, passed, plain)
		return
	}
	t.print(red+"FAIL"+plain+" "+faint+"src/cache/"+plain+"stale.test.js",
		red+"  ● cache › drops a stale entry before it answers"+plain, "",
		"    expect(received).toBe(expected) // Object.is equality", "",
		"    Expected: "+green+"200"+plain,
		"    Received: "+red+"304"+plain, "",
		faint+"      at Object.toBe (src/cache/stale.test.js:44:27)"+plain, "")
	t.printf("Test Suites: %s1 failed%s, %d passed, %d total", red, plain, passed, passed+1)
	t.print("npm error Lifecycle script `test` failed with error:", "npm error code 1")
}

func (t *transcript) browserHarness() {
	t.print("+ ./ci/browser-tests --headless", "INFO - SUITE-START")
	passed := t.forEachCase(func(area, topic string) {
		t.printf("INFO - %sTEST-OK%s | e2e/%s/test_%s.js | took %dms", green, plain, area, topic, 80+t.random.IntN(900))
	})
	if t.failed() {
		t.print("INFO - TEST-START | e2e/login/test_redirect.js",
			"INFO - "+red+"TEST-UNEXPECTED-FAIL"+plain+" | e2e/login/test_redirect.js | Timed out waiting for #account-menu to appear")
	}
	t.printf("INFO - Passed: %d", passed)
	t.print("INFO - SUITE-END")
}

func (t *transcript) report() {
	t.print("+ ./ci/summarize")
	for _, id := range t.task.Dependencies {
		t.print("fetching the results of " + id)
	}
	t.forEachCase(func(area, topic string) {
		t.printf("%-10s %-12s %s%d%% covered%s", area, topic, green, 70+t.random.IntN(30), plain)
	})
	if t.failed() {
		t.print(red + "ERROR:" + plain + " a required task did not complete")
	}
}
