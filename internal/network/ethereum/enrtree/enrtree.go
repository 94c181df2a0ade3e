// Package enrtree reads the signed lists of node records that are published in DNS (EIP-1459).
package enrtree

import (
	"context"
	"encoding/base32"
	"encoding/base64"
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

// Scheme starts the URL of a list.
const Scheme = "enrtree://"

const (
	// maxLookups bounds the DNS queries for one URL, with the lists that it links to.
	maxLookups = 10_000
	// parallel is how many queries are open at once.
	parallel = 16
)

var (
	base32Digits = base32.StdEncoding.WithPadding(base32.NoPadding)
	rootForm     = regexp.MustCompile(`^(enrtree-root:v1 e=(\w+) l=(\w+) seq=\d+) sig=([\w-]+)$`)
)

// LookupTXT returns the TXT records of a name, as [net.Resolver.LookupTXT] does.
type LookupTXT func(ctx context.Context, name string) ([]string, error)

// entry is a TXT record that is still to be read: the root of the list at domain, which key
// must have signed, or else the one with the given hash.
type entry struct {
	domain string
	key    keys.Public
	hash   string
}

// content is what an entry holds.
type content struct {
	children []entry
	record   *enr.Record
	err      error
}

// Read returns the records of the list at url and of the lists that it links to. It stops once
// it has the wanted number, which it picks at random. Entries that fail are left out, and the error
// is the first failure, so there may be both records and an error.
func Read(ctx context.Context, lookup LookupTXT, url string, wanted int) (records []*enr.Record, err error) {
	root, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	pending, seen := []entry{root}, map[entry]bool{root: true}
	for lookups := 0; len(pending) > 0 && len(records) < wanted && lookups < maxLookups && ctx.Err() == nil; {
		// Taking the newest entries goes down the tree first, and so reaches records soon.
		batch := min(len(pending), parallel)
		results := make(chan content, batch)
		for _, e := range pending[len(pending)-batch:] {
			go func() { results <- e.read(ctx, lookup) }()
		}
		pending, lookups = pending[:len(pending)-batch], lookups+batch
		for range batch {
			c := <-results
			if err == nil {
				err = c.err
			}
			if c.record != nil {
				records = append(records, c.record)
			}
			for _, i := range rand.Perm(len(c.children)) {
				if child := c.children[i]; !seen[child] {
					pending, seen[child] = append(pending, child), true
				}
			}
		}
	}
	return records, errors.Join(err, context.Cause(ctx))
}

func parseURL(url string) (entry, error) {
	rest, hasScheme := strings.CutPrefix(url, Scheme)
	digits, domain, _ := strings.Cut(rest, "@")
	compressed, err := base32Digits.DecodeString(digits)
	if !hasScheme || domain == "" || err != nil {
		return entry{}, errors.New("a DNS list has the form enrtree://KEY@DOMAIN, with the key in base32")
	}
	key, err := keys.ParsePublic(compressed)
	return entry{domain: strings.TrimSuffix(domain, "."), key: key}, err
}

func (e entry) read(ctx context.Context, lookup LookupTXT) (c content) {
	name := strings.TrimPrefix(e.hash+"."+e.domain, ".")
	texts, err := lookup(ctx, name+".") // the dot keeps the resolver from trying its search domains
	switch {
	case err != nil:
		return content{err: err}
	case e.hash == "":
		c = e.parseRoot(texts)
	default:
		c = e.parseChild(texts)
	}
	if c.err != nil {
		c.err = fmt.Errorf("%.100q: %w", name, c.err)
	}
	return c
}

func (e entry) parseRoot(texts []string) content {
	i := slices.IndexFunc(texts, rootForm.MatchString)
	if i < 0 {
		return content{err: errors.New("no TXT record is the root of a list")}
	}
	fields := rootForm.FindStringSubmatch(texts[i])
	signature, _ := base64.RawURLEncoding.DecodeString(fields[4])
	if len(signature) != keys.RecoverableSize ||
		e.key.Verify(keys.Keccak([]byte(fields[1])), signature[:keys.SignatureSize]) != nil {
		return content{err: errors.New("the list is not signed by the key in its URL")}
	}
	return content{children: e.below(fields[2], fields[3])}
}

func (e entry) parseChild(texts []string) content {
	const shortestHash = 12 // bytes. Geth writes 16
	hash, _ := base32Digits.DecodeString(e.hash)
	i := slices.IndexFunc(texts, func(text string) bool {
		sum := keys.Keccak([]byte(text))
		return len(hash) >= shortestHash && strings.HasPrefix(string(sum[:]), string(hash))
	})
	if i < 0 {
		return content{err: errors.New("no TXT record has the hash that the signed list gives")}
	}
	if hashes, isBranch := strings.CutPrefix(texts[i], "enrtree-branch:"); isBranch {
		return content{children: e.below(strings.FieldsFunc(hashes, func(r rune) bool { return r == ',' })...)}
	}
	if strings.HasPrefix(texts[i], Scheme) {
		link, err := parseURL(texts[i])
		if err != nil {
			return content{err: err}
		}
		return content{children: []entry{link}}
	}
	record, err := enr.ParseText(texts[i])
	return content{record: record, err: err}
}

func (e entry) below(hashes ...string) []entry {
	children := make([]entry, len(hashes))
	for i, hash := range hashes {
		children[i] = entry{domain: e.domain, hash: hash}
	}
	return children
}
