package model

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"taskdeck/model/internal/plaintext"
)

// ReadSaved reads text as editors, shells and spreadsheets save it: in UTF-8, UTF-16 or Windows-1252, with or without a byte order mark,
// and with any line ends. It returns UTF-8 with \n line ends, and line numbers do not change. Input of more than limit bytes is refused.
// name is what the user calls the input, and begins every error.
func ReadSaved(name string, input io.Reader, limit int) (string, error) {
	data, err := io.ReadAll(io.LimitReader(input, int64(limit)+1))
	switch {
	case err != nil:
		return "", Faultf(BadUsage, "%s cannot be read: %v", name, err)
	case len(data) > limit:
		return "", Faultf(BadUsage, "%s is larger than %s", name, binarySize(limit))
	case bytes.HasPrefix(data, []byte(zipSignature)):
		return "", Faultf(BadUsage, "%s is a workbook, document or archive, not text", name).Advise(saveAsText)
	}
	text := plaintext.Lines(strings.TrimSuffix(plaintext.Decode(data), dosEndOfFile))
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", Faultf(BadUsage, "%s, line %d: this is not text, or its encoding changes here", name, strings.Count(before, "\n")+1).Advise(saveAsText)
	}
	return text, nil
}

const (
	zipSignature = "PK\x03\x04" // also begins the files of Excel and Word
	dosEndOfFile = "\x1a"       // the Windows commands copy and type still add it
	saveAsText   = "Save it as plain text, in UTF-8."
)

// binarySize writes a number of bytes in MiB if that is exact, and otherwise in KiB.
func binarySize(n int) string {
	if n%(1<<20) == 0 {
		return fmt.Sprint(n>>20, " MiB")
	}
	return fmt.Sprint(n>>10, " KiB")
}
