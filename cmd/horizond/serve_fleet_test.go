package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"math"
	"math/big"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/horizond/horizond/internal/monitor/fleet"
	"github.com/horizond/horizond/internal/testutil/natstest"
)

func isConnected(s fleet.Status) bool { return s.Connected }

func TestThreeServersReportTheirUnion(t *testing.T) {
	t.Parallel()
	const each, stride, union = 20_000, 10_000, 40_000
	bus := natstest.Start(t)
	var members []watched
	for i, name := range []string{"lima", "oslo", "pune"} {
		members = append(members, startWatched(t, "--nats", bus.URL, "--name", name))
		members[i].link("test", i*stride, i*stride+each)
	}
	complete := func(s fleet.Status) bool {
		return fmt.Sprint(s.Members) == "[{lima 1 20001 map[]} {oslo 1 20001 map[]} {pune 1 20001 map[]}]"
	}
	for _, w := range members {
		nodes := awaitReply(w, "fleet", complete).Nodes
		t.Logf("%d for %d", nodes, union)
		if math.Abs(float64(nodes)/union-1) > 0.02 {
			t.Errorf("the union is %d, want %d", nodes, union)
		}
	}
	lima := members[0]
	expectText(t, lima.get("/metrics"), "horizond_fleet_members 3")
	expectText(t, lima.get("/"), "pune")

	bus.Stop()
	awaitReply(lima, "fleet", func(s fleet.Status) bool { return !s.Connected })
	lima.link("during the outage", 0, 1)
	lima.awaitNodes(each + 2)
	bus.Restart()
	startWatched(t, "--nats", bus.URL, "--name", "quito")
	awaitReply(lima, "fleet", func(s fleet.Status) bool { return len(s.Members) == 4 })
}

func TestAFleetComparesItsSizes(t *testing.T) {
	t.Parallel()
	bus := natstest.Start(t)
	watch := func(name, seed string) watched {
		return startWatched(t, "--nats", bus.URL, "--name", name, "--watch", "skycoin="+seed)
	}
	sized := func(members int) func(fleet.Status) bool {
		return func(s fleet.Status) bool {
			return len(s.Members) == members && !slices.ContainsFunc(s.Members, func(m fleet.Member) bool { return m.Sizes == nil })
		}
	}
	whole := startGnutellaSim(t, "--network", "skycoin", "--nodes", "20")
	lima := watch("lima", whole)
	watch("oslo", whole)
	if s := awaitReply(lima, "fleet", sized(2)); s.Members[1].Sizes["skycoin"].Nodes != 20 || len(s.Disagreements) > 0 {
		t.Errorf("two members that agree give %+v", s)
	}
	watch("pune", startGnutellaSim(t, "--network", "skycoin", "--nodes", "10"))
	if d := awaitReply(lima, "fleet", sized(3)).Disagreements; len(d) != 1 || d[0].Smaller != "pune" || d[0].Larger != "lima" {
		t.Errorf("the disagreements are %+v", d)
	}
	expectText(t, lima.get("/"), "The sizes of skycoin disagree: pune has 10 nodes, and lima has 20 nodes", "Size of skycoin")
}

func TestNATSPasswordsStaySecret(t *testing.T) {
	t.Parallel()
	bus := natstest.Start(t, func(o *server.Options) { o.Username, o.Password = "ops", "s3cret" })
	as := func(user string) string { return strings.Replace(bus.URL, "//", "//"+user+"@", 1) }

	right, wrong := startWatched(t, "-v", "--nats", as("ops:s3cret")), startWatched(t, "-v", "--nats", as("ops:s3cret2"))
	awaitReply(right, "fleet", isConnected)
	wrong.stderr.await(t, "(?i)authorization violation")
	var seen string
	for _, w := range []watched{right, wrong} {
		seen += w.get("/api/v1/fleet") + w.get("/metrics") + w.get("/")
		w.interrupt()
		seen += w.stderr.String()
	}
	for _, bad := range []string{as("ops:s3cret%"), as("s3cret/x"), as("s3cret,x"), "http://s3cret@127.0.0.1"} {
		_, stderr := expect(t, exitUsage, watchedArgs("--nats", bad)...)
		seen += stderr
	}
	if strings.Contains(seen, "s3cret") {
		t.Errorf("the password shows:\n%s", seen)
	}
}

func orPanic[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// natsOperator returns a user's credentials file, and what makes a server accept only that.
func natsOperator(t *testing.T) (creds string, configure func(*server.Options)) {
	operator, account, user := orPanic(nkeys.CreateOperator()), orPanic(nkeys.CreateAccount()), orPanic(nkeys.CreateUser())
	accounts, accountKey := new(server.MemAccResolver), orPanic(account.PublicKey())
	if err := accounts.Store(accountKey, orPanic(jwt.NewAccountClaims(accountKey).Encode(operator))); err != nil {
		t.Fatal(err)
	}
	token := orPanic(jwt.NewUserClaims(orPanic(user.PublicKey())).Encode(account))
	creds = writeInto(t, t.TempDir(), "user.creds", string(orPanic(jwt.FormatUserConfig(token, orPanic(user.Seed())))))
	return creds, func(o *server.Options) {
		o.TrustedKeys, o.AccountResolver, o.JetStream = []string{orPanic(operator.PublicKey())}, accounts, false
	}
}

// natsMutualTLS returns one certificate that serves as authority, server and client.
func natsMutualTLS(t *testing.T) (cert, key string, configure func(*server.Options)) {
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		IsCA: true, BasicConstraintsValid: true,
	}
	write := func(kind string, der []byte) string {
		return writeInto(t, t.TempDir(), "tls.pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	cert = write("CERTIFICATE", orPanic(x509.CreateCertificate(rand.Reader, template, template, private.Public(), private)))
	key = write("PRIVATE KEY", orPanic(x509.MarshalPKCS8PrivateKey(private)))
	pair, roots := orPanic(tls.LoadX509KeyPair(cert, key)), x509.NewCertPool()
	roots.AddCert(pair.Leaf)
	return cert, key, func(o *server.Options) {
		o.TLSConfig = &tls.Config{Certificates: []tls.Certificate{pair}, ClientCAs: roots, ClientAuth: tls.RequireAndVerifyClientCert}
		o.TLSTimeout, o.AuthTimeout = 30, 30
	}
}

func TestNATSCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	creds, operator := natsOperator(t)
	cert, key, mutual := natsMutualTLS(t)
	bus := natstest.Start(t, operator, mutual)
	awaitReply(startWatched(t, "--nats", bus.URL, "--nats-creds", creds, "--nats-ca", cert, "--nats-cert", cert, "--nats-key", key), "fleet", isConnected)
	startWatched(t, "--nats", bus.URL, "--nats-creds", creds).stderr.await(t, "unknown authority")

	user := orPanic(nkeys.CreateUser())
	bus = natstest.Start(t, func(o *server.Options) { o.Nkeys = []*server.NkeyUser{{Nkey: orPanic(user.PublicKey())}} })
	seed := writeInto(t, t.TempDir(), "user.nk", string(orPanic(user.Seed())))
	awaitReply(startWatched(t, "--nats", bus.URL, "--nats-nkey", seed), "fleet", isConnected)

	_, stderr := expect(t, exitFailure, watchedArgs("--nats", bus.URL, "--nats-creds", creds+".gone")...)
	expectText(t, stderr, "--nats-creds", "user.creds.gone")
}
