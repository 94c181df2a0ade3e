package main

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"reflect"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/horizond/horizond/internal/daemon"
)

// reload answers SIGHUP. It compares with the invocation that started the server, so that it goes on reminding of a
// setting that waits for a restart.
func reload(ctx context.Context, d *daemon.Daemon, started *invocation, log *slog.Logger) {
	now, err := reloadSettings(ctx, d, started)
	if err != nil {
		log.Error("cannot reload, so nothing has changed", "err", err)
		return
	}
	now.root.applyLevel()
	before, after := started.settings(), now.settings()
	for _, name := range slices.Sorted(maps.Keys(after)) {
		if !isReloadable(after[name]) && !reflect.DeepEqual(before[name].Target.Interface(), after[name].Target.Interface()) {
			log.Warn("a changed setting needs a restart", "setting", name)
		}
	}
	log.Info("reloaded")
}

func reloadSettings(ctx context.Context, d *daemon.Daemon, started *invocation) (*invocation, error) {
	if err := checkRereadable(started.root.Serve.Config); err != nil {
		return nil, err
	}
	now, err := parseInvocation(ctx, os.Args[1:])
	if err != nil {
		return nil, err
	}
	if err := checkRereadable(now.root.Serve.CrawlExcludeFile); err != nil {
		return nil, err
	}
	// The whole is checked, so that a file which reloads also starts.
	cfg, err := now.root.Serve.config(slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	if cfg.Access.TLS != d.UsesTLS() {
		slog.Warn("switching TLS on or off needs a restart", "setting", "web-config")
	}
	return now, d.Reload(ctx, cfg.Schedule)
}

func checkRereadable(path string) error {
	if daemon.IsPipe(path) {
		return fmt.Errorf("%s is no regular file, and cannot be read again", path)
	}
	return nil
}

func isReloadable(flag *kong.Flag) bool {
	return flag.Group != nil && flag.Group.Key == "Size" || slices.Contains([]string{"geoip", "log-level", "verbose"}, flag.Name)
}
