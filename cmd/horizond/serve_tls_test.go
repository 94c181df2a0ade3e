package main

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"testing"

	"github.com/chromedp/chromedp"
	"golang.org/x/crypto/bcrypt"
)

func expectStatus(t *testing.T, client *http.Client, url, host string, want int) string {
	t.Helper()
	req := orPanic(http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil))
	req.Host = host
	res, err := client.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer res.Body.Close()
	body := string(orPanic(io.ReadAll(res.Body)))
	if res.StatusCode != want {
		t.Errorf("%s as %q: %s, want %d: %.200s", url, host, res.Status, want, body)
	}
	return body
}

func TestTLSAndPasswords(t *testing.T) {
	t.Parallel()
	dir, lender := t.TempDir(), httptest.NewTLSServer(nil) // lends its certificate for loopback, and a client that trusts it
	defer lender.Close()
	pair, client := lender.TLS.Certificates[0], lender.Client()
	writeInto(t, dir, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})))
	writeInto(t, dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: orPanic(x509.MarshalPKCS8PrivateKey(pair.PrivateKey))})))
	configure := func(password string) string {
		return writeInto(t, dir, "web.yml", fmt.Sprintf("tls_server_config: {cert_file: cert.pem, key_file: key.pem}\nbasic_auth_users: {ada: %q}",
			orPanic(bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost))))
	}
	w := startWatched(t, "--web-config", configure("first"))
	w.stderr.await(t, "dashboard=https://"+w.http)

	expectStatus(t, client, "http://ada:first@"+w.http+"/metrics", "", http.StatusBadRequest)
	expectStatus(t, client, "https://"+w.http+"/metrics", "", http.StatusUnauthorized)
	expectText(t, expectStatus(t, client, "https://ada:first@"+w.http+"/metrics", "example.com", http.StatusOK), "horizond_links")
	configure("second")
	expectStatus(t, client, "https://ada:first@"+w.http, "", http.StatusUnauthorized)
	expectStatus(t, client, "https://ada:second@"+w.http, "", http.StatusOK)

	for content, want := range map[string]string{
		"tls_server_config: {cert_file: cert.pem, key_file: lost.pem}": "lost.pem",
		"basic_auth_user: {}":             "basic_auth_user not found",
		"basic_auth_users: {ada: sesame}": "bcrypt",
	} {
		_, stderr := expect(t, exitUsage, watchedArgs("--web-config", writeInto(t, dir, "bad.yml", content))...)
		expectText(t, stderr, "--web-config", want)
	}
}

func TestBehindAReverseProxy(t *testing.T) {
	t.Parallel()
	w := startWatched(t, "--http-host", "Horizond.example.org")
	proxy := httptest.NewServer(http.StripPrefix("/p2p", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: w.http})))
	defer proxy.Close()
	expectStatus(t, proxy.Client(), proxy.URL+"/p2p/api/v1/size", "horizond.example.org:443", http.StatusOK)
	expectText(t, expectStatus(t, proxy.Client(), proxy.URL+"/p2p/api/v1/size", "other.example.org", http.StatusForbidden), "--http-host")
	expectStatus(t, proxy.Client(), proxy.URL+"/p2p/debug/pprof/", "localhost", http.StatusNotFound)
	w.get("/debug/pprof/")

	tab := openBrowser(t)
	tab.do(chromedp.Navigate(proxy.URL + "/p2p/"))
	tab.await(".notice", "No links yet")
	w.link("test", 0, 0)
	tab.await("#link-count", "|1|")
}
