package topology

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/horizond/horizond/internal/text/textfile"
)

var denseBanner = regexp.MustCompile(`(?i)^\s*%+MatrixMarket\s+\w+\s+array`)

// readMatrixMarket reads `ROWS COLUMNS ENTRIES` and then an entry a line.
func readMatrixMarket(text *textfile.Reader) (*Graph, error) {
	if denseBanner.Match(text.Head()) {
		return nil, errors.New("this is a dense Matrix Market array; save it as coordinates")
	}
	var b numberedBuilder
	declared := -1
	err := eachRow(text, func(_ textfile.Line, fields [][]byte) error {
		switch {
		case declared >= 0:
			return b.edge(fields)
		case len(fields) != 3 || !isDigits(fields[2]):
			return errors.New("Matrix Market starts with the numbers of rows, columns and entries") //nolint:staticcheck // a name
		case !bytes.Equal(fields[0], fields[1]):
			return errors.New("the matrix is not square, so its rows and columns are not the same nodes")
		}
		declared, _ = textfile.WholeNumber(fields[2])
		return b.declare(fields[0])
	})
	switch {
	case err != nil:
		return nil, err
	case declared >= 0 && declared != b.edges():
		return nil, errCount("entries", declared, b.edges())
	}
	return b.graph(), nil
}
