package logs

import (
	"bytes"
	"math/bits"
	"regexp"
	"sync"
)

// ruleSet has one bit for each rule, so there can be at most 64 rules.
type ruleSet uint64

// hint is text that a line must contain for the rules to be tried on it.
type hint struct {
	text  []byte
	rules ruleSet
}

// matcher finds every hint in one pass over a line, so that most lines need no regexp.
type matcher struct {
	patterns []*regexp.Regexp
	// inProgramOutput has the rules that also apply to the output of a program under test.
	inProgramOutput ruleSet
	// bucket maps the first two bytes of a hint to an index into hints. It is 0 if no hint begins with them.
	bucket [1 << 16]uint8
	hints  [][]hint
}

var ruleMatcher = sync.OnceValue(func() *matcher {
	m := &matcher{hints: make([][]hint, 1)}
	for i, r := range rules {
		m.patterns = append(m.patterns, regexp.MustCompile(r.pattern))
		if r.inProgramOutput {
			m.inProgramOutput |= 1 << i
		}
		for _, text := range r.hints {
			m.add([]byte(text), 1<<i)
		}
	}
	return m
})

func pair(a, b byte) uint16 { return uint16(a)<<8 | uint16(b) }

func (m *matcher) add(text []byte, set ruleSet) {
	bucket := &m.bucket[pair(text[0], text[1])]
	if *bucket == 0 {
		*bucket = uint8(len(m.hints))
		m.hints = append(m.hints, nil)
	}
	m.hints[*bucket] = append(m.hints[*bucket], hint{text, set})
}

func (m *matcher) rulesWithHint(text []byte) ruleSet {
	var set ruleSet
	for i := 1; i < len(text); i++ {
		bucket := m.bucket[pair(text[i-1], text[i])]
		if bucket == 0 {
			continue
		}
		rest := text[i-1:]
		for _, h := range m.hints[bucket] {
			if n := len(h.text); n <= len(rest) && rest[n-1] == h.text[n-1] && bytes.HasPrefix(rest, h.text) {
				set |= h.rules
			}
		}
	}
	return set
}

// match returns the kind of the first rule that fits.
func (m *matcher) match(text []byte, from lineSource) kind {
	set := m.rulesWithHint(text)
	if from == fromProgram {
		set &= m.inProgramOutput
	}
	// Each turn tries the rule of the lowest bit, and then clears that bit.
	for ; set != 0; set &= set - 1 {
		if i := bits.TrailingZeros64(uint64(set)); m.patterns[i].Match(text) {
			return rules[i].kind
		}
	}
	return none
}
