//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// manual returns the text of the README and of each page in docs, by path.
func manual(t *testing.T) map[string]string {
	paths, _ := filepath.Glob(moduleRoot + "/docs/*.md")
	pages := map[string]string{}
	for _, path := range append(paths, moduleRoot+"/README.md") {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		pages[filepath.Clean(path)] = string(content)
	}
	return pages
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, link := manual(t), regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	anchors := func(page string) (all []string) {
		for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
			all = append(all, strings.ReplaceAll(regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
		}
		return all
	}
	for path, page := range pages {
		for _, found := range link.FindAllStringSubmatch(page, -1) {
			target := path
			if found[1] != "" {
				target = filepath.Join(filepath.Dir(path), found[1])
			}
			if _, err := os.Stat(target); err != nil || found[2] != "" && !slices.Contains(anchors(pages[target]), found[2]) {
				t.Errorf("%s: %s leads nowhere", path, found[0])
			}
		}
		if name := filepath.Base(path); name != "README.md" && !strings.Contains(pages[filepath.Join(moduleRoot, "README.md")], "(docs/"+name) {
			t.Errorf("the README does not list %s", name)
		}
	}
}

// A command with --demo runs as printed. Any other would need a deployment, so it runs with --help, which checks only that it parses.
func TestTheManualsCommandsRun(t *testing.T) {
	blocks, assignment := regexp.MustCompile("(?s)```sh\n(.*?)```"), regexp.MustCompile(`^([A-Z]+=\S+)`)
	for path, page := range manual(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			u := newUser(t).setenv("PATH=" + filepath.Dir(binary))
			for _, block := range blocks.FindAllStringSubmatch(page, -1) {
				for line := range strings.Lines(block[1]) {
					line, _, _ = strings.Cut(strings.TrimSpace(line), " #")
					if assignment.MatchString(line) {
						u.setenv(assignment.FindString(line))
					} else if strings.HasPrefix(line, "taskdeck ") {
						u.runPrinted(line)
					}
				}
			}
		})
	}
}

func (u *user) runPrinted(line string) {
	if !strings.Contains(line, " --demo") {
		line += " --help"
	}
	command := exec.Command("/bin/sh", "-c", "exec "+line)
	command.Dir = u.home
	s := u.launch(command)
	s.until("the UI, or the end of "+line, func() bool {
		select {
		case <-s.ended:
			return true
		default:
			return s.onAltScreen()
		}
	})
	if s.onAltScreen() {
		s.until("a list with the user's access", func() bool {
			return strings.Contains(s.screen(), "you may") || strings.Contains(s.screen(), "ACCESS")
		}).quit()
	} else if code := command.ProcessState.ExitCode(); code != 0 {
		u.t.Errorf("%s exits with %d:\n%s", line, code, s.screen())
	}
}
