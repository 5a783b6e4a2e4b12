package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/nearcount/nearcount/internal/text/field"
	"github.com/nearcount/nearcount/internal/text/spelling"
)

// counterparts maps a flag to those that do its job in other commands.
var counterparts = map[string][]string{
	"budget": {"pages", "size"}, "pages": {"budget"}, "method": {"walk", "design"}, "walk": {"method", "design"}, "design": {"method", "walk"},
}

// withSubcommands makes cmd a command that does nothing but lead to others.
func withSubcommands(cmd *cobra.Command, subcommands ...*cobra.Command) *cobra.Command {
	var names []string
	for _, sub := range append(cmd.Commands(), subcommands...) {
		names = append(names, sub.Name())
	}
	cmd.AddCommand(subcommands...)
	// cobra's own check would print the argument, which may be a URL with a key in it.
	cmd.Args = func(*cobra.Command, []string) error {
		return fmt.Errorf("%s must be followed by %s", cmd.Name(), either(names))
	}
	cmd.Run = func(*cobra.Command, []string) {} // Without it, cobra checks no arguments.
	return cmd
}

// either writes two or more names as "a, b or c".
func either[Name ~string](names []Name) string {
	var text strings.Builder
	for i, name := range names {
		switch {
		case i == len(names)-1:
			text.WriteString(" or ")
		case i > 0:
			text.WriteString(", ")
		}
		text.WriteString(string(name))
	}
	return text.String()
}

// noArguments is cobra.NoArgs with the likely cause.
func noArguments(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	if source := cmd.Flag("source"); source != nil && !source.Changed {
		return errors.New("put --source before the name of the source")
	}
	return fmt.Errorf("%s follows no flag: put quotes around a value that has spaces, and repeat a flag to give it twice", field.Quote(args[0]))
}

func atMostOne(noun string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) > 1 {
			return fmt.Errorf("name at most one %s; got %d arguments", noun, len(args))
		}
		return nil
	}
}

// checkRequiredFlags is cobra's check, with each missing flag as it is typed.
func checkRequiredFlags(cmd *cobra.Command) error {
	if cmd.ValidateRequiredFlags() == nil {
		return nil
	}
	var absent []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if _, required := flag.Annotations[cobra.BashCompOneRequiredFlag]; required && !flag.Changed {
			value, _ := pflag.UnquoteUsage(flag)
			absent = append(absent, "--"+flag.Name+" "+value)
		}
	})
	return fmt.Errorf("%s needs %s", cmd.Name(), strings.Join(absent, " and "))
}

// explainFlagError adds the flag that was probably meant, and rewords the Go parser's errors.
func explainFlagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		if meant := likelyFlag(cmd, unknown.GetSpecifiedName(), unknown.GetSpecifiedShortnames()); meant != "" {
			return fmt.Errorf("%w: did you mean --%s?", err, meant)
		}
	}
	invalid, ok := errors.AsType[*pflag.InvalidValueError](err)
	if number, isNumber := errors.AsType[*strconv.NumError](err); ok && isNumber && invalid.GetFlag().Value.Type() == "int" {
		remedy := "write a whole number"
		if errors.Is(number, strconv.ErrRange) {
			remedy = "it is too large"
		}
		return fmt.Errorf("--%s is %s: %s", invalid.GetFlag().Name, field.Quote(invalid.GetValue()), remedy)
	}
	return err
}

// likelyFlag takes what followed two dashes, or else what followed one.
func likelyFlag(cmd *cobra.Command, name, afterOneDash string) string {
	if afterOneDash != "" {
		if name, _, _ = strings.Cut(afterOneDash, "="); cmd.Flag(name) == nil {
			return ""
		}
		return name
	}
	for _, other := range counterparts[name] {
		if cmd.Flag(other) != nil {
			return other
		}
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		// Any short word is two slips from --id or --out.
		if !flag.Hidden && len(flag.Name) > 3 {
			names = append(names, flag.Name)
		}
	})
	return spelling.Closest(name, names)
}
