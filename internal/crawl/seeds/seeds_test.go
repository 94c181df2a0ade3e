package seeds

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/horizond/horizond/internal/netutil/scope"
)

func loadText(t *testing.T, text string) ([]netip.AddrPort, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "seeds")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(t.Context(), path, 6346)
}

// check wants the addresses, or else the error, to read as want.
func check(t *testing.T, what string, addrs []netip.AddrPort, err error, want string) {
	t.Helper()
	if err != nil && (want[0] == '[' || !strings.Contains(err.Error(), want)) || err == nil && fmt.Sprint(addrs) != want {
		t.Errorf("%.80q: got %v, %v; want %s", what, addrs, err, want)
	}
}

func TestForms(t *testing.T) {
	for _, text := range []string{
		"192.0.2.1\n[2001:db8::1]:7000\n192.0.2.1:6346\n[::ffff:192.0.2.1]",
		"# hosts\n192.0.2.1:6346 2024-10-21 12:14:31Z\n[2001:db8::1]:7000\n",
		"192.0.2.1:6346,180,1100000000000,,,en,,\n192.0.2.9:5555,,1100000000000,,,en,0,\n[2001:db8::1]:7000,9,,,,,,\n",
		"I|pong|Cache 1.0\nH|192.0.2.1:6346|45\nU|http://example.org/gwc|4\nh|[2001:db8::1]:7000|9|extra\n",
		"My seeds\nrank;IP;Port\n1;192.0.2.1;6346\n2;2001:db8::1;7000\n",
		"\"address\",a,b,c,d,e,f\n\"192.0.2.1\",2000,2,3,4,5,6\n\"[2001:db8::1]:7000\"\n",
		"192.0.2.1 3\n2001:db8::1 7000\n",
		`{"addr":"192.0.2.1:6346","status":"ok","peers":["192.0.2.7:1"]}` + "\n" +
			`{"addr":"192.0.2.7:1","status":"unreachable"}` + "\n" + `{"addr":"[2001:db8::1]:7000","status":"busy"}`,
		"addr,status,error,agent,peers,leaves,rtt_ms\n192.0.2.1:6346,ok,,\"a,b\",,,1\n192.0.2.7:1,unreachable,reset,,,,0\n[2001:db8::1]:7000,busy,,,,,2\n",
	} {
		addrs, err := loadText(t, text)
		check(t, text, addrs, err, "[192.0.2.1:6346 [2001:db8::1]:7000]")
	}
}

func TestFaultsNameTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"192.0.2.1\n\nnonsense\n":       `line 3: "nonsense": not an address`,
		"192.0.2.300:6346\n192.0.2.1\n": "line 1:",
		"192.0.2.1:65536\n":             "port",
		"ip,port\n192.0.2.1,x\n":        "line 2:",
		"192.0.2.1\n0.0.0.0:1\n":        "no peer can have",
		"<html>\n":                      "HTML",
		"# empty\n":                     "lists no address",
	} {
		addrs, err := loadText(t, text)
		check(t, text, addrs, err, want)
	}
	_, err := Load(t.Context(), "ftp://127.0.0.1/x", 1)
	check(t, "ftp", nil, err, "give a file")
}

func TestNames(t *testing.T) {
	fromFile, err := loadText(t, "localhost:7000\n")
	typed, _ := Resolve(t.Context(), "localhost", 7000)
	if err != nil || !slices.Contains(typed, netip.MustParseAddrPort("127.0.0.1:7000")) || !slices.Equal(fromFile, typed) {
		t.Errorf("got %v and %v, %v", fromFile, typed, err)
	}
}

func webCacheAt(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch query := r.URL.Query(); {
		case query.Has("to"):
			http.Redirect(w, r, query.Get("to"), http.StatusFound)
		case query.Has("body"):
			_, _ = io.WriteString(w, query.Get("body"))
		case r.URL.Path == "/loop":
			http.Redirect(w, r, "/loop", http.StatusFound)
		case r.URL.Path == "/endless":
			for err := error(nil); err == nil; {
				_, err = io.WriteString(w, strings.Repeat("127.0.0.1:1\n", 1000))
			}
		case r.URL.Path == "/v1" && query.Get("hostfile") == "1":
			_, _ = io.WriteString(w, "127.0.0.1:1\r\n")
		case r.URL.Path == "/v2" && query.Get("get") == "1" && query.Get("net") == "gnutella" && query.Has("client"):
			_, _ = io.WriteString(w, "H|127.0.0.2:2|5\n")
		default:
			http.NotFound(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestWebCache(t *testing.T) {
	base := webCacheAt(t)
	for path, want := range map[string]string{
		"/v1":                                    "[127.0.0.1:1]",
		"/v2":                                    "[127.0.0.2:2]",
		"/?to=/v1%3Fhostfile=1":                  "[127.0.0.1:1]",
		"/?body=127.0.0.1:1%0Ajunk%0Aa.invalid":  "[127.0.0.1:1]",
		"/?body=127.0.0.1:1%0A192.0.2.1%0A[::1]": "[127.0.0.1:1 [::1]:6346]",
		"/?body=192.0.2.1%0A10.0.0.1":            "may name only loopback peers",
		"/?body=a.invalid:1":                     "addresses, not names",
		"/?body=ERROR:+too+soon":                 "too soon",
		"/?body=<!DOCTYPE+html>":                 "HTML",
		"/?body=":                                "lists no address",
		"/gone":                                  "404 Not Found",
		"/loop":                                  "more than 5 redirects",
		"/endless":                               "limit of 1 MiB",
	} {
		addrs, err := Download(t.Context(), base+path, "get=1&hostfile=1&net=gnutella&client=TEST", 6346)
		check(t, path, addrs, err, want)
	}
}

func TestRedirectsStayInTheCachesScope(t *testing.T) {
	server := strings.TrimPrefix(webCacheAt(t), "http://")
	for _, c := range []struct{ cache, target string }{
		{"127.0.0.1:80", "192.0.2.1"},
		{"127.0.0.1:80", "10.0.0.1"},
		{"192.0.2.1:80", "127.0.0.1"},
		{"192.0.2.1:80", "localhost"},
	} {
		var dialled []string
		dial := func(ctx context.Context, network, address string) (net.Conn, error) {
			dialled = append(dialled, address)
			return new(net.Dialer).DialContext(ctx, network, server) // whatever was asked for
		}
		addrs, err := (&download{dial: dial}).run(t.Context(), "http://"+c.cache+"/?to=http://"+c.target+"/v1", "", 1)
		if check(t, c.target, addrs, err, "refused a redirect"); !slices.Equal(dialled, []string{c.cache}) {
			t.Errorf("dialled %v", dialled)
		}
	}
}

// FuzzList holds that a list yields distinct addresses that a peer can have, and
// that they read the same when written out plainly.
func FuzzList(f *testing.F) {
	for _, seed := range []string{"1.2.3.4:5 2024-10-21\n[::1]", "H|1.2.3.4:5|1", "ip,port\n1.2.3.4,5\na.b:1", `{"addr":"1.2.3.4:5","status":"ok"}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		first, second := list{defaultPort: 1}, list{}
		_ = first.read(strings.NewReader(text), func(error) error { return nil })
		var plain strings.Builder
		for _, addr := range first.addrs {
			if scope.OfPeer(addr) == scope.None {
				t.Fatalf("%v is no peer", addr)
			}
			fmt.Fprintln(&plain, addr)
		}
		err := second.read(strings.NewReader(plain.String()), func(err error) error { return err })
		if err != nil || !slices.Equal(first.addrs, second.addrs) {
			t.Fatalf("%v read back as %v, %v", first.addrs, second.addrs, err)
		}
	})
}
