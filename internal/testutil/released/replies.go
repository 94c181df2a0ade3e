package released

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// keyedByData names the JSON objects whose keys are data, not field names.
var keyedByData = []string{"agents", "as_names", "asns", "clients", "countries", "drops", "errors", "refusals", "versions"}

// AddJSON notes the fields of a JSON value, with their types. A null has no type.
func (f Facts) AddJSON(source, text string) error {
	var value any
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		return fmt.Errorf("%s: %w", source, err)
	}
	f.addValue("json "+source+" $", value)
	return nil
}

func (f Facts) addValue(path string, value any) {
	switch value := value.(type) {
	case nil:
		f.Add(path)
	case bool:
		f.Add(path, "boolean")
	case float64:
		f.Add(path, "number")
	case string:
		f.Add(path, "string")
	case []any:
		f.Add(path, "array")
		for _, item := range value {
			f.addValue(path+"[]", item)
		}
	case map[string]any:
		f.Add(path, "object")
		isData := slices.Contains(keyedByData, path[strings.LastIndex(path, ".")+1:])
		for key, item := range value {
			if isData {
				key = "*"
			}
			f.addValue(path+"."+key, item)
		}
	}
}

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (horizond_\w+) (\w+)$`)
	metricSeries = regexp.MustCompile(`(?m)^(horizond_\w+)(\{.*\})? `)
	labelValue   = regexp.MustCompile(`="(?:[^"\\]|\\.)*"`)
)

// AddMetrics notes the type and the labels of horizond's own metrics in a scrape.
// The labels are one property, since a further label changes what queries match.
func (f Facts) AddMetrics(scrape string) {
	for _, m := range metricType.FindAllStringSubmatch(scrape, -1) {
		f.Add("metric "+m[1], m[2])
	}
	for _, m := range metricSeries.FindAllStringSubmatch(scrape, -1) {
		f.Add("metric "+m[1], "{"+strings.Trim(labelValue.ReplaceAllString(m[2], ""), "{}")+"}")
	}
}

// AddColumns notes the place of each column in the header row of a CSV file.
func (f Facts) AddColumns(source, header string) {
	for i, column := range strings.Split(strings.TrimSpace(header), ",") {
		f.Add("csv "+source+" "+column, fmt.Sprintf("column=%d", i+1))
	}
}
