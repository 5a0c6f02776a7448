package keyboard

import (
	"os"
	"strings"
	"testing"
)

func TestNoReadEndsInsideAReportOfTheMouse(t *testing.T) {
	for _, report := range []string{"\x1b[<65;120;14M", "\x1b[May!"} {
		// Bubble Tea itself waits for more after the first two bytes.
		for cut := len("\x1b[<"); cut < len(report); cut++ {
			in, out, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			terminal := &shieldedFile{File: in}
			var reads []string
			for _, piece := range []string{"j" + report + report[:cut], report[cut:] + "k"} {
				buffer := make([]byte, 256)
				_, errWrite := out.WriteString(piece)
				n, errRead := terminal.Read(buffer)
				if errWrite != nil || errRead != nil {
					t.Fatal(errWrite, errRead)
				}
				reads = append(reads, string(buffer[:n]))
			}
			in.Close()
			out.Close()
			if got, want := strings.Join(reads, "|"), "j"+report+"|"+report+"k"; got != want {
				t.Errorf("got the reads %q, want %q", got, want)
			}
		}
	}
}
