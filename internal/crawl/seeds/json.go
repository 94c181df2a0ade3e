package seeds

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/text/textfile"
)

// jsonReader finds seeds anywhere in JSON: as strings, as keys, as objects with
// a host and a port, and as pairs of them.
type jsonReader struct {
	*list
	in  *textfile.JSON
	bad func(error) error
}

// listKey matches the keys of arrays in which a bare name is a host.
var listKey = regexp.MustCompile(`(?i)^$|host|peer|seed|node|addr|server|bootstrap`)

func (l *list) readJSON(text *textfile.Reader, bad func(error) error) error {
	return text.EachJSON(func(in *textfile.JSON, top textfile.JSONValue) error {
		r := jsonReader{l, in, bad}
		return r.value("", top)
	})
}

func (r *jsonReader) note(note, text string) {
	r.warn(note, func() string { return placeOf(r.in.Line(), text) })
}

func (r *jsonReader) value(key string, v textfile.JSONValue) error {
	switch v.Kind {
	case '{':
		return r.object(v, "")
	case '[':
		return r.array(key, v)
	case '"':
		return r.loose(v.Text)
	}
	return nil
}

// loose reads a string that nothing marks as a seed.
func (r *jsonReader) loose(text string) error {
	for word := range strings.FieldsFuncSeq(text, isBetweenWords) {
		if h, err := parseEntry(word, 0, false); err == nil && h.hasPort {
			if err := r.seed(word, ""); err != nil {
				return err
			}
		} else {
			r.leaveOut(word)
		}
	}
	return nil
}

// leaveOut warns if text holds an address.
func (r *jsonReader) leaveOut(text string) {
	if !strings.ContainsAny(text, ".:") {
		return
	}
	if h, err := parseHost(text, 0); err == nil && h.ip.IsValid() || isDottedQuad(text) || withPort.MatchString(text) {
		r.note(noteOtherAddress, text)
	}
}

// seed adds a host. port is that of one that has none after a colon, or empty.
func (r *jsonReader) seed(text, port string) error {
	h, err := parseEntry(strings.TrimSpace(text), r.defaultPort, true)
	r.leaveOut(port)
	if err == nil && !h.hasPort && port != "" {
		h.port = parsePort(port)
		if h.port == 0 {
			err = errPort
		}
	}
	if err == nil && !h.ip.IsValid() {
		h.line = r.in.Line()
	}
	if err == nil {
		err = r.addHost(h)
	}
	if err != nil {
		return r.bad(fmt.Errorf("%.60q: %w", text, err))
	}
	return nil
}

// isSeed reports whether an element of an array, or a key, is meant as a host.
func isSeed(text string, bareNames bool) bool {
	h, err := parseEntry(text, 0, false)
	if err != nil {
		return isDottedQuad(text) || mistyped.MatchString(text)
	}
	return h.ip.IsValid() || h.hasPort || bareNames
}

func (r *jsonReader) array(key string, array textfile.JSONValue) error {
	bareNames := listKey.MatchString(key)
	waiting := "" // a host whose port may be the next element
	err := r.in.Members(array, func(_ string, v textfile.JSONValue) (err error) {
		if host := waiting; host != "" {
			waiting = ""
			if v.Kind == '0' || parsePort(v.Text) != 0 {
				return r.seed(host, v.Text)
			}
			err = r.seed(host, "")
		}
		if v.Kind == '"' && isSeed(v.Text, bareNames) {
			waiting = v.Text
			return err
		}
		return cmp.Or(err, r.value(key, v))
	})
	if err == nil && waiting != "" {
		return r.seed(waiting, "")
	}
	return err
}

// jsonObject is what an object says about one seed, or about columns of them.
type jsonObject struct {
	hosts, ports       []string
	hostRank, portRank int
	others             []string
}

// object reads an object. owner is the key that it has, if that is a host.
func (r *jsonReader) object(object textfile.JSONValue, owner string) error {
	o := jsonObject{hostRank: len(hostHeadings), portRank: len(portHeadings)}
	err := r.in.Members(object, func(key string, v textfile.JSONValue) error { return r.member(&o, key, v) })
	if err != nil {
		return err
	}
	if owner != "" && !slices.Equal(o.hosts, []string{owner}) {
		if h, _ := parseHost(owner, 0); h.hasPort || len(o.hosts) == 0 {
			o.hosts, o.others = []string{owner}, append(o.others, o.hosts...)
		} else {
			o.others = append(o.others, owner)
		}
	}
	for _, text := range o.others {
		if len(o.hosts) > 0 {
			r.leaveOut(text)
		} else {
			err = cmp.Or(err, r.loose(text))
		}
	}
	switch {
	case len(o.hosts) == 0 && len(o.ports) > 0:
		r.note(notePortAlone, o.ports[0])
	case len(o.ports) > 1 && len(o.ports) != len(o.hosts):
		return r.bad(errors.New("an object has several ports, and not one for each host"))
	}
	for i, host := range o.hosts {
		port := ""
		if len(o.ports) > 0 {
			port = o.ports[i%len(o.ports)]
		}
		err = cmp.Or(err, r.seed(host, port))
	}
	return err
}

func (r *jsonReader) member(o *jsonObject, key string, v textfile.JSONValue) error {
	if isSeed(key, false) {
		return r.keyed(key, v)
	}
	r.leaveOut(key)
	if rank, ok := portRank(key); ok {
		ports, err := r.texts(key, v)
		if len(ports) > 0 && rank < o.portRank {
			ports, o.ports, o.portRank = o.ports, ports, rank
		}
		for _, text := range ports {
			r.leaveOut(text)
		}
		return err
	}
	rank, isHost := hostRank(key)
	switch {
	case isHost && v.Kind == '{' && rank < o.hostRank && key != "ip" && key != "host":
		return r.object(v, "")
	case isHost:
		hosts, err := r.texts(key, v)
		if len(hosts) > 0 && rank < o.hostRank && isSeed(hosts[0], true) {
			hosts, o.hosts, o.hostRank = o.hosts, hosts, rank
		}
		o.others = append(o.others, hosts...)
		return err
	case v.Kind != '"':
		return r.value(key, v)
	case len(o.others) == maxOthers: // a map of seeds, not one seed's fields
		return r.loose(v.Text)
	}
	o.others = append(o.others, v.Text)
	return nil
}

const maxOthers = 1000

// keyed reads the value of a key that is a host.
func (r *jsonReader) keyed(host string, v textfile.JSONValue) error {
	switch {
	case v.Kind == '{':
		return r.object(v, host)
	case parsePort(v.Text) >= firstUserPort:
		if h, _ := parseHost(host, 0); !h.hasPort {
			r.note(notePortGuessed, host)
		}
		return r.seed(host, v.Text)
	}
	texts, err := r.texts("", v)
	for _, text := range texts {
		r.leaveOut(text)
	}
	return cmp.Or(err, r.seed(host, ""))
}

// texts returns a string or number, or those that an array or object holds, as
// pandas writes a column. Anything deeper is read by itself.
func (r *jsonReader) texts(key string, v textfile.JSONValue) (texts []string, err error) {
	if v.Text != "" {
		return []string{v.Text}, nil
	}
	err = r.in.Members(v, func(_ string, member textfile.JSONValue) error {
		if member.Text == "" {
			return r.value(key, member)
		}
		texts = append(texts, member.Text)
		return nil
	})
	return texts, err
}
