package topology

import (
	"log/slog"
	"regexp"
	"strconv"

	"github.com/horizond/horizond/internal/text/textfile"
)

// comments holds what the comments at the top of a file say about it.
type comments struct {
	nodes, edges int // 0 if they are not stated
	// bipartite is KONECT's mark: each column numbers nodes of its own from 1.
	bipartite bool
	adjacency bool // NetworkX starts an adjacency list with the time
	header    []string
}

var (
	leadingComments = regexp.MustCompile(`^(\s*[#%][^\r\n]*)+`)
	snapCounts      = regexp.MustCompile(`(?i)#\s*Nodes:\s*(\d+),?\s+Edges:\s*(\d+)`)
	konectHead      = regexp.MustCompile(`^\s*%\s*(sym|asym|bip)\b[^\r\n]*(?:\s+%\s*(\d+) \d+ \d+)?`)
	networkXTime    = regexp.MustCompile(`[\r\n]# GMT \w{3} \w{3} `)
	lastComment     = regexp.MustCompile(`[#%] ?([^\r\n]*)$`)
)

func commentsOf(head []byte) (c comments) {
	text := leadingComments.Find(head)
	if m := snapCounts.FindSubmatch(text); m != nil {
		c.nodes, _ = strconv.Atoi(string(m[1]))
		c.edges, _ = strconv.Atoi(string(m[2]))
	}
	if m := konectHead.FindSubmatch(text); m != nil {
		c.bipartite = string(m[1]) == "bip"
		c.edges, _ = strconv.Atoi(string(m[2]))
	}
	c.adjacency = networkXTime.Match(text)
	if m := lastComment.FindSubmatch(text); m != nil {
		header := row{fields: textfile.Line{Text: m[1]}.AppendFields(nil)}.strings()
		if _, ok := namedColumns(header); ok {
			c.header = header
		}
	}
	return c
}

// check only warns, since a file that was cut down on purpose keeps its comments.
func (c comments) check(g *Graph, rows int) {
	if c.nodes > 0 && c.nodes != g.Len() {
		slog.Warn("a comment of the topology states another number of nodes", "stated", c.nodes, "read", g.Len())
	}
	if c.edges > 0 && c.edges != rows && c.edges != g.Edges() {
		slog.Warn("a comment of the topology states another number of edges", "stated", c.edges, "read", rows)
	}
}
