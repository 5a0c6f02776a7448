package model

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func readSaved(data string) (string, error) { return ReadSaved("f", strings.NewReader(data), 4<<10) }

const savedSample = "name: “café”\n\n\tcost: 1 €\n"

func savedForms() map[string]string {
	windows := strings.ReplaceAll(savedSample, "\n", "\r\n")
	return map[string]string{
		"plain": savedSample, "BOM": "\ufeff" + savedSample, "CRLF": windows, "CR": strings.ReplaceAll(savedSample, "\n", "\r"),
		"CRLF twice over": strings.ReplaceAll(windows, "\n", "\r\n"), "end-of-file mark": windows + "\x1a",
		"joined files": "\ufeff" + strings.Replace(savedSample, "\n", "\n\ufeff", 1),
		"UTF-16LE":     inUTF16(binary.LittleEndian, "\ufeff"+windows), "UTF-16LE, no mark": inUTF16(binary.LittleEndian, windows),
		"UTF-16BE": inUTF16(binary.BigEndian, "\ufeff"+windows), "UTF-16BE, no mark": inUTF16(binary.BigEndian, savedSample),
		"Windows-1252": "name: \x93caf\xe9\x94\r\n\r\n\tcost: 1 \x80\r\n",
	}
}

func TestSavedFormsReadAlike(t *testing.T) {
	for name, data := range savedForms() {
		if got, err := readSaved(data); got != savedSample || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, "y\n"), nil }

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"PK\x03\x04\x14\x00":                                     "f is a workbook",
		"\xff\xfe\x00\x00a\x00\x00\x00":                          "f, line 1: this is not text",
		savedSample + inUTF16(binary.LittleEndian, "ab"):         "f, line 4: this is not text, or its encoding changes",
		inUTF16(binary.LittleEndian, "\ufeff"+savedSample) + "a": "f, line 4: this is not text",
		strings.Repeat("a", 4<<10+1):                             "f is larger than 4 KiB",
	} {
		if _, err := readSaved(data); !IsFault(err, BadUsage) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", data, err, want)
		}
	}
	if _, err := ReadSaved("f", endless{}, 1<<20); err == nil || err.Error() != "f is larger than 1 MiB" {
		t.Errorf("endless input: got %v", err)
	}
}

func FuzzReadSaved(f *testing.F) {
	for _, data := range savedForms() {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data string) {
		text, err := readSaved(data)
		if err != nil {
			if !IsFault(err, BadUsage) || text != "" {
				t.Fatalf("got %q, %v", text, err)
			}
			return
		}
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\r\x00\ufeff") {
			t.Fatalf("%q is not plain text", text)
		}
		saved := inUTF16(binary.LittleEndian, "\ufeff"+strings.ReplaceAll(text, "\n", "\r\n")+"\x1a")
		if again, err := ReadSaved("f", strings.NewReader(saved), len(saved)); again != text {
			t.Fatalf("%q reads back from UTF-16 as %q, %v", text, again, err)
		}
	})
}
