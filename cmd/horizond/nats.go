package main

import "github.com/horizond/horizond/internal/natsconn"

// natsFlags is embedded by every command that can work with others over NATS.
type natsFlags struct {
	NATS      string `name:"nats" placeholder:"URL" group:"NATS" help:"NATS server through which to work with others, such as nats://127.0.0.1:4222. Separate several with commas."`
	NATSCreds string `name:"nats-creds" placeholder:"FILE" group:"NATS" help:"Credentials file (.creds)."`
	NATSNkey  string `name:"nats-nkey" placeholder:"FILE" group:"NATS" help:"File with an NKey seed."`
	NATSCA    string `name:"nats-ca" placeholder:"FILE" group:"NATS" help:"Certificate authority for TLS, in place of the system's."`
	NATSCert  string `name:"nats-cert" placeholder:"FILE" group:"NATS" help:"Client certificate for TLS."`
	NATSKey   string `name:"nats-key" placeholder:"FILE" group:"NATS" help:"Key of the client certificate."`
}

func (f natsFlags) natsConfig() natsconn.Config {
	return natsconn.Config{URLs: f.NATS, Creds: f.NATSCreds, Nkey: f.NATSNkey, CA: f.NATSCA, Cert: f.NATSCert, Key: f.NATSKey}
}
