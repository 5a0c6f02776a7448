package client

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	// maxEntries is the longest list accepted, which is a hundred times a full page. It bounds memory, since an entry of three bytes can
	// take hundreds once it is decoded.
	maxEntries = 100_000
	// maxNesting is the JSON package's own limit. Exceeding it gives an ordinary syntax error, recognizable only by the depth of its JSON pointer.
	maxNesting = 10_000
)

// lenient is the set of options with which decoding accepts what JavaScript can write, such as half of a surrogate pair.
var lenient = json.JoinOptions(jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))

// decoder reads the body of a reply whose HTTP status is 200.
type decoder func(io.Reader) error

// wireReply is a decoded reply with a check for the expected fields. The check is needed because any JSON object decodes without error,
// even from a server that is not Taskcluster.
type wireReply interface{ check() error }

// into returns a decoder that fills the reply and checks it.
func into[T wireReply](reply *T) decoder {
	return func(body io.Reader) error {
		err := json.UnmarshalRead(body, reply, lenient)
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok && strings.Count(string(syntax.JSONPointer), "/") >= maxNesting {
			return excessiveReply(fmt.Sprintf("over %d levels of nesting", maxNesting))
		} else if err != nil {
			return err
		}
		return (*reply).check()
	}
}

// discard is the decoder for a reply whose content is not needed.
func discard(body io.Reader) error {
	_, err := io.Copy(io.Discard, body)
	return err
}

// isDamaged reports whether a reply was cut short or was not valid JSON, so that a retry may get a good one.
func isDamaged(err error) bool {
	_, syntax := errors.AsType[*jsontext.SyntacticError](err)
	return syntax || errors.Is(err, io.ErrUnexpectedEOF)
}

// invalidReply says what is wrong with a reply that is valid JSON.
type invalidReply string

func (e invalidReply) Error() string { return string(e) }

// excessiveReply says which limit a reply exceeds.
type excessiveReply string

func (e excessiveReply) Error() string { return string(e) }

// list is a JSON array of limited length. It is nil only if the reply lacked the array, or had null.
type list[T any] []T

func (l *list[T]) UnmarshalJSONFrom(in *jsontext.Decoder) error {
	return decodeList(in, l, func(entry *T) error { return json.UnmarshalDecode(in, entry) })
}

// decodeList fills l from an array, entry by entry. A null leaves it nil.
func decodeList[T any](in *jsontext.Decoder, l *list[T], decode func(*T) error) error {
	switch start, err := in.ReadToken(); {
	case err != nil || start.Kind() == 'n': // null
		*l = nil
		return err
	case start.Kind() != '[':
		return invalidReply("something else in place of a list")
	}
	// The list reuses its memory, and is not nil even if the array is empty.
	*l = (*l)[:0]
	if *l == nil {
		*l = list[T]{}
	}
	for in.PeekKind() != ']' {
		if len(*l) == maxEntries {
			return excessiveReply(fmt.Sprintf("a list of over %d entries", maxEntries))
		}
		var empty T
		*l = append(*l, empty)
		if err := decode(&(*l)[len(*l)-1]); err != nil {
			return err
		}
	}
	_, err := in.ReadToken()
	return err
}

// listReply is a reply that has a list, or one page of a list. Each route has its own name for the list, so a struct tag cannot give it.
type listReply[T any] struct {
	listName string
	entries  list[T]
	// next is the continuation token, and is empty on the last page.
	next string
}

func (l *listReply[T]) UnmarshalJSONFrom(in *jsontext.Decoder) error {
	if in.PeekKind() != '{' {
		// This fails in the same way as any other reply that is not an object.
		return json.UnmarshalDecode(in, &struct{}{})
	}
	_, err := in.ReadToken()
	for err == nil {
		var name jsontext.Token
		name, err = in.ReadToken()
		switch {
		case err != nil || name.Kind() == '}':
			return err
		case name.String() == l.listName:
			err = json.UnmarshalDecode(in, &l.entries)
		case name.String() == "continuationToken":
			err = json.UnmarshalDecode(in, &l.next)
		default:
			err = in.SkipValue()
		}
	}
	return err
}

// check requires the list. It also checks each entry, if the entries have a check of their own.
func (l listReply[T]) check() error {
	for i := range l.entries {
		if entry, ok := any(&l.entries[i]).(wireReply); ok && entry.check() != nil {
			return entry.check()
		}
	}
	return required(l.entries != nil, l.listName)
}

// required is the error of a reply that lacks a field, or nil if the field is present.
func required(present bool, field string) error {
	if !present {
		return invalidReply("no " + field)
	}
	return nil
}
