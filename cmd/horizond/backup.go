package main

import (
	"context"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/horizond/horizond/internal/monitor/store"
)

type backupCmd struct {
	Dir  string `arg:"" help:"Where the copy goes: a folder that is empty or does not exist."`
	Data string `placeholder:"DIR" help:"The data folder to copy (default: horizond in the user's data folder)."`
	jsonFlag
}

func (*backupCmd) Help() string {
	return "The server may be running. The copy is a data folder, which serve --data takes as it is.\n\n" +
		"Example: horizond backup /var/backups/horizond-monday --data /var/lib/horizond"
}

func (c *backupCmd) Run(ctx context.Context) (err error) {
	if c.Data == "" {
		if c.Data, err = store.DefaultDir(); err != nil {
			return fmt.Errorf("%w; name the folder with --data", err)
		}
	}
	files, err := store.Backup(ctx, c.Data, c.Dir)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(struct {
			Dir   string             `json:"dir"`
			Files []store.CopiedFile `json:"files"`
		}{c.Dir, files})
	}
	fmt.Printf("Copied %s to %s:\n", c.Data, c.Dir)
	for _, file := range files {
		fmt.Printf("  %-13s %9s\n", file.Name, humanize.IBytes(uint64(file.Bytes)))
	}
	return nil
}
