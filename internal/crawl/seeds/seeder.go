package seeds

import (
	"bytes"
	"regexp"

	"github.com/horizond/horizond/internal/text/textfile"
)

// seederLine matches a line of the dnsseed.dump that Bitcoin's seeder writes: an address, whether it is good, the
// time of its last answer, and shares of uptime.
var seederLine = regexp.MustCompile(`(?m)^\S+:\d+[ \t]+[01][ \t]+\d+([ \t]+[\d.]+%){5}`)

// readSeederDump takes only the first field of each line. The last is a user agent, through which any node could
// plant a seed, and so widen the crawl's scope.
func (l *list) readSeederDump(text *textfile.Reader, bad func(error) error) error {
	return text.Each(func(line textfile.Line) error {
		h, err := parseEntry(string(bytes.Fields(line.Text)[0]), l.defaultPort, true)
		if h.line = line.Number; err == nil {
			err = l.addHost(h)
		}
		if err != nil {
			return bad(line.Errorf("%w", err))
		}
		return nil
	})
}
