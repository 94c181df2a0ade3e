package topology

import (
	"regexp"
	"slices"
	"strings"
)

// columns says where an edge's nodes are in a row.
type columns struct {
	from, to int
	ports    bool // each is an address, with its port in the next column
}

const nodeWord = `(node|peer|host|vertex|user|addr|address|ip|as|asn)`

func heading(words string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)^:?(` + nodeWord + `[ _.-]?)?(` + words + `)[ _.-]?` + nodeWord + `?[ _.-]?(id|name)?$`)
}

// roles holds pairs of headings, the surest first: a table with a source and a
// target may have a start and an end in time.
var roles = [][2]*regexp.Regexp{
	{heading(`source|src`), heading(`target|tgt|dst|dest|destination`)},
	{heading(`from|source|src|origin`), heading(`to|target|dst|dest|destination`)},
	{heading(`sender|parent|follower|caller|client|local`), heading(`receiver|recipient|child|followee|followed|callee|server|remote`)},
	{regexp.MustCompile(`(?i)^(` + nodeWord + `|id|column)[ _.-]?[1a]$`), regexp.MustCompile(`(?i)^(` + nodeWord + `|id|column)[ _.-]?[2b]$`)},
	{regexp.MustCompile(`(?i)^` + nodeWord + `[ _.-]?(id|name)?$`), heading(`neighbou?r|friend|link|peer`)},
	{heading(`start|tail`), heading(`end|head`)},
}

var (
	nodeHeading   = regexp.MustCompile(`(?i)^(` + nodeWord + `|id|name|source)$`)
	listHeading   = regexp.MustCompile(`(?i)^(neighbou?rs|peers|friends|links|targets|adjacent|connections)$`)
	indexHeading  = regexp.MustCompile(`(?i)^(|#|no\.?|nr\.?|id|index|idx|row|rowid|unnamed: 0|(edge|link|row)[ _.-]?(id|no|number)?)$`)
	weightHeading = regexp.MustCompile(`(?i)^(w|weights?|cost|count|value|length|distance|capacity|rating|time|timestamp|latency|rtt.*|type|label)$`)
)

// namedColumns returns the columns that a header has for an edge's nodes.
func namedColumns(header []string) (columns, bool) {
	isPort := func(i int) bool { return i < len(header) && strings.HasSuffix(strings.ToLower(header[i]), "port") }
	for _, role := range roles {
		from := slices.IndexFunc(header, role[0].MatchString)
		for to, name := range header {
			if from >= 0 && to != from && role[1].MatchString(name) {
				return columns{min(from, to), max(from, to), isPort(from+1) && isPort(to+1)}, true
			}
		}
	}
	return columns{}, false
}
