package main

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/horizond/horizond/internal/netutil/hostport"
	"github.com/horizond/horizond/internal/network/gnutella"
	"github.com/horizond/horizond/internal/network/gnutella/chat"
	"github.com/horizond/horizond/internal/network/gnutella/client"
	"github.com/horizond/horizond/internal/network/gnutella/handshake"
	"github.com/horizond/horizond/internal/sys/usage"
)

type chatCmd struct {
	Server string `arg:"" name:"host:port" help:"A node that hosts a room."`
	Nick   string `required:"" placeholder:"NAME" help:"What to be called. The server changes a nick that is taken."`
}

func (*chatCmd) Help() string {
	return "Each line of input goes to the room, except for these:\n\n" + chat.Usage + `

Example:

  horizond serve --chat &
  horizond chat 127.0.0.1:6346 --nick ada`
}

func (c *chatCmd) Run(ctx context.Context) error {
	if len(c.Nick) > chat.MaxText {
		return usage.Errorf("--nick: %d bytes are too many for a name", len(c.Nick))
	}
	dialling, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	conn, err := client.Dial(dialling, hostport.WithPort(c.Server, gnutella.DefaultPort), handshake.Options{Leaf: true})
	if err != nil {
		return fmt.Errorf("%w; is `horizond serve --chat` running there?", err)
	}
	return chat.Talk(ctx, conn, c.Nick, os.Stdin, os.Stdout)
}
