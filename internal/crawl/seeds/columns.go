package seeds

import "errors"

// firstUserPort is the least number that passes for a port with no header to say
// so. A smaller one is more likely a count or a rank.
const firstUserPort = 1024

var errPorts = errors.New("several numbers could be the port; add a header that names the column `port`")

// header says where a table has its hosts and ports. Either may be -1.
type header struct {
	columns    int // 0 if there is no header
	host, port int
}

// guessedPort is the word that held the port in the first line of a list that has no header.
type guessedPort struct {
	tried        bool
	word, ofSeed int
	words        int // in that line, or 0 if it had no port
}

func (r *lineReader) readHeader() {
	h := header{len(r.fields), -1, -1}
	bestHost, bestPort := len(hostHeadings), len(portHeadings)
	for i, field := range r.fields {
		if rank, _ := hostRank(string(field)); rank < bestHost {
			h.host, bestHost = i, rank
		}
		if rank, _ := portRank(string(field)); rank < bestPort {
			h.port, bestPort = i, rank
		}
	}
	if h.host >= 0 || h.port >= 0 {
		r.header = h
	}
}

// portOf returns the port of the word seed, which has none after a colon.
func (r *lineReader) portOf(seed int) (uint16, error) {
	h := r.header
	if h.columns > 0 && h.port < 0 {
		return r.defaultPortOf(seed), nil
	}
	// R and pandas print row names, which have no heading.
	if column := r.words[seed].column; len(r.fields) == h.columns+1 && column == h.host+1 {
		h.port++
	}
	if h.columns == 0 || h.port >= len(r.fields) || h.port == r.words[seed].column {
		return r.guessPort(seed)
	}
	if len(r.fields[h.port]) == 0 {
		r.note(notePortEmpty)
		return r.defaultPort, nil
	}
	if port := parsePort(string(r.fields[h.port])); port != 0 {
		return port, nil
	}
	return 0, errPort
}

// guessPort takes the number after the address or, failing that, the only one
// that can be a port. The first line settles the column for the lines like it.
func (r *lineReader) guessPort(seed int) (uint16, error) {
	if g := r.guessed; g.words == len(r.words) && g.ofSeed == seed && !r.words[g.word].isHost() {
		if port := parsePort(r.words[g.word].text); port != 0 {
			return port, nil
		}
		return 0, errPort
	}
	isFirstLine := !r.guessed.tried
	r.guessed.tried = true
	isPort := func(i int) bool { return i < len(r.words) && parsePort(r.words[i].text) >= firstUserPort }
	if r.hasOtherHost(seed) {
		if isPort(seed + 1) {
			return parsePort(r.words[seed+1].text), nil
		}
		return r.defaultPortOf(seed), nil
	}
	var candidates []int
	for i := range r.words {
		if isPort(i) && (isFirstLine || i > seed) { // row numbers come to 1024 too
			candidates = append(candidates, i)
		}
	}
	at := seed + 1
	switch {
	case len(candidates) == 0:
		return r.defaultPortOf(seed), nil
	case !isPort(at) && len(candidates) > 1:
		return 0, errPorts
	case !isPort(at):
		at = candidates[0]
	}
	if at != seed+1 || len(candidates) > 1 {
		r.note(notePortGuessed)
	}
	if isFirstLine && len(r.words) > 2 {
		r.guessed = guessedPort{true, at, seed, len(r.words)}
	}
	return parsePort(r.words[at].text), nil
}

// hasOtherHost reports whether the line lists hosts, each with any port right after it.
func (r *lineReader) hasOtherHost(seed int) bool {
	isIP := r.words[seed].host.ip.IsValid()
	for _, i := range [...]int{seed - 2, seed - 1, seed + 1, seed + 2} {
		if i >= 0 && i < len(r.words) && r.words[i].isHost() && r.words[i].host.ip.IsValid() == isIP {
			return true
		}
	}
	return false
}

// defaultPortOf warns if a number that may have been meant as the port stands near.
func (r *lineReader) defaultPortOf(seed int) uint16 {
	const near = 16
	for i := max(seed-near, 0); i < min(seed+near, len(r.words)); i++ {
		if port := parsePort(r.words[i].text); port >= firstUserPort || port != 0 && i == seed+1 {
			r.note(notePortUnused)
			break
		}
	}
	return r.defaultPort
}
