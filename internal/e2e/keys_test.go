package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/nearcount/nearcount/internal/service/sourcefile"
	"github.com/nearcount/nearcount/internal/text/yamlnode"
)

// ownName stands for a key that the user chooses, such as the name of a field.
const ownName = "NAME"

// keysUnder asks the decoder which keys it knows at a path. A fixed section tells when it
// is given a key that it lacks, and one that also takes the user's names when it is given no mapping.
func keysUnder(path []string) (known []string, fixed bool) {
	ask := func(text string) []string {
		for _, key := range slices.Backward(path) {
			text = fmt.Sprintf("{%s: %s}", key, text)
		}
		_, err := sourcefile.Parse([]byte(text))
		if refusal, ok := errors.AsType[*yamlnode.KeysError](err); ok {
			return refusal.Known
		}
		return nil
	}
	if known := ask("{" + ownName + ": null}"); known != nil {
		return known, true
	}
	return ask("text"), false
}

func TestPromisedSourceKeys(t *testing.T) {
	var lines []string
	var visit func(path []string)
	visit = func(path []string) {
		known, fixed := keysUnder(path)
		for _, key := range known {
			deeper := append(slices.Clip(path), key)
			lines = append(lines, strings.Join(deeper, "."))
			visit(deeper)
		}
		if !fixed && len(path) > 0 && path[len(path)-1] != ownName {
			visit(append(slices.Clip(path), ownName))
		}
	}
	visit(nil)
	keepsPromises(t, "keys.txt", lines)
}
