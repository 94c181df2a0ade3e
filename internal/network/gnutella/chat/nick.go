package chat

import (
	"cmp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/horizond/horizond/internal/text/safetext"
)

const maxNickLength = 32

// tidyNick returns a nick that is one visible word, which cannot be mistaken
// for the marks that clients put around it.
func tidyNick(wanted string) string {
	nick := strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Other_Default_Ignorable_Code_Point, r): // letters that show nothing
		case unicode.IsLetter(r), unicode.IsDigit(r), unicode.Is(unicode.Mc, r), strings.ContainsRune("-.'@|^~!?+=$&", r):
			return r
		case unicode.Is(unicode.Mn, r) && !unicode.Is(unicode.Variation_Selector, r):
			return r
		}
		return '_'
	}, safetext.Clean(wanted, maxNickLength))
	return cmp.Or(nick, "guest")
}

// foldNick returns the form in which two nicks that read alike are equal.
func foldNick(nick string) string { return strings.ToLower(norm.NFKC.String(nick)) }

// freeNick returns nick, with a number after it if it is taken.
func freeNick(nick string, taken map[string]bool) string {
	free := nick
	for n := 2; taken[foldNick(free)]; n++ {
		free = nick + strconv.Itoa(n)
	}
	return free
}
