package logs

import (
	"regexp"
	"strings"
)

// masks remove, or replace with #, the parts of an error that vary between runs of the same failure. They are applied in order.
var masks = []struct {
	pattern *regexp.Regexp
	with    string
}{
	// A file made directly in a temporary folder has a random name.
	{regexp.MustCompile(`(?i)[/\\](tmp|temp)[/\\]+[\w.-]+([^\w./\\-]|$)`), "/#$2"},
	// An error is the same whichever user met it, and on whichever machine or mirror.
	{regexp.MustCompile(`[\w.+-]+@[\w-]+\.[a-z][\w.-]*|(?i:\bclient ?id):? \S+|\btask-client/\S+`), "#"},
	{regexp.MustCompile(`(?i)\b(user|worker|machine|pod|container|on host):? ('[^']+'|"[^"]+"|\S*\d\S*)`), "$1 #"},
	{regexp.MustCompile(`\b(https?://)[^/\s]+(/\w)`), "$1#$2"},
	// The next two masks cut an absolute path down to its last element. A common file name keeps its folder too, as the slash before
	// the name is first replaced with ›: /src/app/index.js becomes /src/app›index.js, and then app›index.js.
	{regexp.MustCompile(`[/\\]+((?:index|main|mod|lib|__init__|conftest|setup|build|pom|package|CMakeLists|moz)\.\w+)`), "›$1"},
	{regexp.MustCompile(`(^|[\s'"(\[=‘` + "`" + `])(file://)?(/?[A-Za-z]:)?([/\\]+[\w.@+~-]+)*[/\\]+`), "$1"},
	{regexp.MustCompile(`(?i)\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b`), "#"},
	// A task id is a UUID in base64, whose version bits fix three of its characters.
	{regexp.MustCompile(`(^|[^\w-])[\w-]{8}[Q-T][\w-][CGKOSWaeimquy26-][\w-]{10}[AQgw]($|[^\w-])`), "$1#$2"},
	{regexp.MustCompile(`\b[0-9a-f]{7,}\b|\d{9,}|\btmp[a-z0-9_]{8}\b`), "#"},
	{regexp.MustCompile(`\b((Mon|Tue|Wed|Thu|Fri|Sat|Sun),? +)?(\d+ )?(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) +\d+`), "#"},
}

var (
	// numbers matches a number with its unit, but not digits that end a name, as in E0308 or UInt16. It also matches an
	// exit status or an HTTP status with the words before it, so that mask can leave that number alone.
	numbers = regexp.MustCompile(`(?i)(?:exit (?:status|code)|status code|signal|HTTP(?: error)?|\] Error):? -?\d+|\b\d[\wµ]*(?:\.\d[\wµ]*)*`)
	digits  = regexp.MustCompile(`\d+`)
	// namedTest matches an error from its start to the end of a test's name. That part is not masked, as its numbers and folders name the test.
	namedTest = regexp.MustCompile(`^(.*?` + subjectSeparator + `|--- FAIL: \S+|\[  FAILED  \] \S+|(FAILED|ERROR) \S+::\S+|\S+ > .* FAILED|thread '[^']*'|▶ .*? /\S+|● .*|([A-Z_]+ )?/\S+\.\w*html\S*)`)
	// otherLogSuffix matches the " (in NAME)" that is added to an error found outside the task's main log.
	otherLogSuffix = regexp.MustCompile(` \(in \S+\)$`)
	// machineSpecificPath matches the part of a test's path or URL that depends on the machine.
	machineSpecificPath = regexp.MustCompile(`\S*[/\\](?:task_\d+|builds[/\\]worker)[/\\]|\b(?:localhost|127\.0\.0\.1):\d+(?:/\d{9,}/\d+)?`)
)

// Signature returns a key by which to recognise the same error in different runs. It ignores what varies, such as times, ids, addresses
// and paths, and keeps the names of tests and symbols, error codes and exit statuses. In a TEST-UNEXPECTED message it ignores all digits.
// The key is empty if the text does not say what failed, such as a bare exit status or a quote of a log's last lines.
func Signature(text string) string {
	if !saysWhatFailed(otherLogSuffix.ReplaceAllString(text, "")) {
		return ""
	}
	fields := strings.SplitN(text, " | ", 3)
	if len(fields) > 1 && strings.Contains(fields[0], "TEST-UNEXPECTED-") {
		// The second field names the test, folders and numbers included. The third is the message, whose numbers vary.
		fields[1] = machineSpecificPath.ReplaceAllString(fields[1], "")
		if len(fields) > 2 {
			fields[2] = digits.ReplaceAllString(mask(fields[2]), "#")
		}
		text = strings.Join(fields, " | ")
	} else {
		// A failure's number in a list depends on what else failed.
		text = failureNumber.ReplaceAllString(text, "")
		name := namedTest.FindString(text)
		text = machineSpecificPath.ReplaceAllString(name, "") + mask(text[len(name):])
	}
	return strings.Join(strings.Fields(text), " ")
}

func saysWhatFailed(text string) bool {
	isStatus := workerStatus.MatchString(text) || harnessStatus.MatchString(text) || wptUnexpected.MatchString(text)
	isEnding := strings.HasPrefix(text, lastLinesLabel) || strings.HasPrefix(text, nearTheEndLabel)
	return !isStatus && !isEnding && ruleMatcher().match([]byte(text), fromTask) != failureSummary
}

func mask(text string) string {
	for _, m := range masks {
		text = m.pattern.ReplaceAllString(text, m.with)
	}
	return numbers.ReplaceAllStringFunc(text, func(match string) string {
		if isDigit(match[0]) {
			return "#"
		}
		return match
	})
}
