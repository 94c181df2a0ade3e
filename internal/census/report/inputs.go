package report

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strings"

	"github.com/horizond/horizond/internal/crawl"
	"github.com/horizond/horizond/internal/crawl/record"
	"github.com/horizond/horizond/internal/text/textfile"
)

// crawlFiles replaces each folder in paths by the crawls in and below it. It drops summaries, which a pattern such as
// dir/* also matches.
func crawlFiles(paths []string, log *slog.Logger) (files []string, err error) {
	for _, path := range paths {
		switch info, statErr := os.Stat(path); {
		case statErr == nil && info.IsDir() && path != "-":
			found, err := crawlsIn(path, log)
			if err != nil {
				return nil, err
			}
			files = append(files, found...)
		case !strings.HasSuffix(path, crawl.SummarySuffix):
			files = append(files, path)
		}
	}
	if len(files) == 0 {
		return nil, errors.New("a summary is read along with its crawl; name the crawl's own file")
	}
	return files, nil
}

func crawlsIn(folder string, log *slog.Logger) (files []string, err error) {
	err = filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		_, formatErr := record.FormatOf(path)
		if err != nil || entry.IsDir() || formatErr != nil || strings.HasSuffix(path, crawl.SummarySuffix) {
			return err
		}
		isCrawl, err := startsAsCrawl(path)
		if isCrawl {
			files = append(files, path)
		} else if err == nil {
			log.Warn("left out a file that holds no crawl", "file", path)
		}
		return err
	})
	if err == nil && len(files) == 0 {
		err = fmt.Errorf("%s: holds no crawl in a .jsonl, .csv or .graphml file", folder)
	}
	return files, err
}

func startsAsCrawl(path string) (bool, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // to open a pipe could take for ever
		return false, err
	}
	file, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer file.Close()
	text, _ := textfile.NewReader(file)
	return text != nil && record.IsCrawl(text.Head()), nil
}
