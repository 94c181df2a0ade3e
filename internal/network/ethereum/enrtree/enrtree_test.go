package enrtree

import (
	"context"
	"encoding/base64"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/network/ethereum/enr"
	"github.com/horizond/horizond/internal/network/ethereum/keys"
)

// exampleURL has the key that signed the example of EIP-1459.
const exampleURL = "enrtree://AKPYQIUQIL7PSIACI32J7FGZW56E5FKHEFCCOFHILBIMW3M6LWXS2@nodes.example.org"

// zone stands for DNS.
type zone map[string]string

func (z zone) lookup(_ context.Context, name string) ([]string, error) {
	if text, found := z[name]; found {
		return []string{"v=spf1 -all", text}, nil
	}
	return nil, fmt.Errorf("no such host %s", name)
}

func exampleZone(t testing.TB) zone {
	text, err := os.ReadFile("testdata/zone.txt")
	if err != nil {
		t.Fatal(err)
	}
	z := zone{}
	for line := range strings.Lines(string(text)) {
		name, content, _ := strings.Cut(strings.TrimSpace(line), " ")
		z[strings.TrimPrefix(name+".nodes.example.org.", "@.")] = content
	}
	return z
}

// add stores an entry under its hash, and returns that.
func (z zone) add(domain, text string) string {
	sum := keys.Keccak([]byte(text))
	hash := base32Digits.EncodeToString(sum[:16])
	z[hash+"."+domain+"."] = text
	return hash
}

func urlOf(key *keys.Private, domain string) string {
	return Scheme + base32Digits.EncodeToString(key.Public.Compressed()) + "@" + domain
}

func (z zone) sign(key *keys.Private, domain, records, links string) {
	root := fmt.Sprintf("enrtree-root:v1 e=%s l=%s seq=1", z.add(domain, records), z.add(domain, links))
	z[domain+"."] = root + " sig=" + base64.RawURLEncoding.EncodeToString(key.Sign(keys.Keccak([]byte(root))))
}

func TestOfficialExample(t *testing.T) {
	records, err := Read(t.Context(), exampleZone(t).lookup, exampleURL, 100)
	if len(records) != 3 || err == nil || !strings.Contains(err.Error(), "no such host morenodes.example.org") {
		t.Errorf("%d records and %v; want 3, and the failure of the linked list", len(records), err)
	}
}

func TestForgeries(t *testing.T) {
	z := exampleZone(t)
	if records, err := Read(t.Context(), z.lookup, urlOf(keys.Generate(), "nodes.example.org"), 100); records != nil || err == nil {
		t.Errorf("under another key: %v, %v", records, err)
	}
	z["2XS2367YHAXJFGLZHVAWLQD4ZY.nodes.example.org."] = enr.Sign(keys.Generate(), 1, nil).String()
	if records, _ := Read(t.Context(), z.lookup, exampleURL, 100); len(records) != 2 {
		t.Errorf("with one record of three replaced, %d are read", len(records))
	}
}

func TestListsThatLinkToEachOther(t *testing.T) {
	z, a, b := zone{}, keys.Generate(), keys.Generate()
	z.sign(a, "a.example", enr.Sign(a, 1, nil).String(), urlOf(b, "b.example"))
	z.sign(b, "b.example", enr.Sign(b, 1, nil).String(), urlOf(a, "a.example"))
	if records, err := Read(t.Context(), z.lookup, urlOf(a, "a.example"), 100); len(records) != 2 || err != nil {
		t.Errorf("%v, %v", records, err)
	}
}

func FuzzEntry(f *testing.F) {
	for _, text := range exampleZone(f) {
		f.Add(text)
	}
	key := keys.Generate()
	f.Fuzz(func(t *testing.T, text string) {
		if records, _ := Read(t.Context(), zone{"a.": text}.lookup, urlOf(key, "a"), 10); records != nil {
			t.Errorf("an unsigned root gives %v", records)
		}
		z := zone{}
		z.sign(key, "a", text, "enrtree-branch:")
		if records, _ := Read(t.Context(), z.lookup, urlOf(key, "a"), 10); len(records) > 1 {
			t.Errorf("one entry gives %v", records)
		}
	})
}
