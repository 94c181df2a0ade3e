package main

import (
	"log/slog"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
)

const envPrefix = "HORIZOND"

// A flag is also set by HORIZOND_FLAG, which every command with that flag
// reads. envRules holds the flags for which that would be wrong. Each of them
// has a variable of its own, HORIZOND_FLAG_FOR_COMMAND, which wins. A test makes
// sure that no flag's name gets a second meaning without a rule.
var envRules = map[commandFlag]envRule{
	{"load", "seed"}:  {reads: func(e envUse) bool { return isNumber(e.value) }},
	{"crawl", "seed"}: {reads: func(e envUse) bool { return !isNumber(e.value) }},
	// A server's seeds would widen the scope of a crawl that names its own.
	{"crawl", "seeds"}: {reads: func(e envUse) bool { return !e.given("seed") && !e.given("broadcast") }},
	{"crawl", "nats"}:  {reads: func(e envUse) bool { return e.given("job") || os.Getenv(envName("job")) != "" }},
	{"demo", "http"}:   {reads: func(e envUse) bool { return e.value != "none" }},

	{"serve", "links"}:        {reads: always},
	{"load", "links"}:         {reads: func(e envUse) bool { return e.value != "0" }, rival: "serve"},
	{"serve", "ttl"}:          {reads: func(e envUse) bool { return !isNumber(e.value) || isBetween(e.value, 1, 15) }},
	{"ask horizon", "ttl"}:    {reads: always, rival: "serve"},
	{"crawl", "rate"}:         {reads: always, rival: "load"},
	{"load", "rate"}:          {reads: always, rival: "crawl"},
	{"sim", "port"}:           {reads: always, rival: "ask reachable"},
	{"ask reachable", "port"}: {reads: always, rival: "sim"},
}

type commandFlag struct{ command, flag string }

type envRule struct {
	// reads reports whether HORIZOND_FLAG may be meant for this command.
	reads func(envUse) bool
	// rival is a command to which the same value means something else. Both go
	// on reading it, as they always have, but with a warning.
	rival string
}

// envUse is the value of HORIZOND_FLAG, and the call that might read it.
type envUse struct {
	value string
	call  *kong.Context
}

// given reports whether the command line has the flag.
func (e envUse) given(flag string) bool { return isGiven(e.call, flag) }

func isGiven(call *kong.Context, flag string) bool {
	return slices.ContainsFunc(call.Path, func(p *kong.Path) bool { return p.Flag != nil && p.Flag.Name == flag })
}

func always(envUse) bool { return true }

func isNumber(value string) bool {
	_, err := strconv.ParseUint(value, 0, 64)
	return err == nil
}

func isBetween(value string, low, high uint64) bool {
	n, err := strconv.ParseUint(value, 0, 64)
	return err == nil && low <= n && n <= high
}

func envName(words ...string) string {
	return strings.ToUpper(strings.NewReplacer("-", "_", " ", "_").Replace(envPrefix + "_" + strings.Join(words, "_")))
}

// envOptions let the environment set flags.
func envOptions() kong.Option {
	return kong.OptionFunc(func(k *kong.Kong) error {
		for _, option := range []kong.Option{kong.DefaultEnvars(envPrefix), kong.PostBuild(addOwnVariables), kong.WithBeforeReset(applyEnvRules)} {
			if err := option.Apply(k); err != nil {
				return err
			}
		}
		return nil
	})
}

func addOwnVariables(k *kong.Kong) error {
	for _, command := range k.Model.Leaves(false) {
		for _, flag := range command.Flags {
			if _, ok := envRules[commandFlag{command.Path(), flag.Name}]; ok {
				flag.Envs = []string{envName(flag.Name, "for", command.Path()), envName(flag.Name)}
				flag.Tag.Envs = flag.Envs
			}
		}
	}
	return nil
}

// applyEnvRules hides from the chosen command what is meant for another.
// kong calls it for each element of the command line.
func applyEnvRules(call *kong.Context, element *kong.Path) error {
	command := element.Command
	if command == nil {
		return nil
	}
	for _, flag := range command.Flags {
		rule, hasRule := envRules[commandFlag{command.Path(), flag.Name}]
		general := envName(flag.Name)
		value, isSet := os.LookupEnv(general)
		use := envUse{value, call}
		if isSet && (hasRule && !rule.reads(use) || use.givenAlternative(command, flag)) {
			flag.Tag.Envs = slices.DeleteFunc(slices.Clone(flag.Tag.Envs), func(name string) bool { return name == general })
		}
	}
	return nil
}

// warnOfVariables points at those that set no flag, and those that may be meant for another command.
func warnOfVariables(call *kong.Context, log *slog.Logger) {
	known := variables(call.Model)
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		isOurs := strings.HasPrefix(name, envPrefix+"_") && !strings.HasPrefix(name, envName("test")+"_")
		if isOurs && !slices.Contains(known, name) {
			log.Warn(name + " sets no flag, and is ignored" + suggestion(name, known))
		}
	}
	command := call.Selected()
	for _, flag := range command.Flags {
		rival := envRules[commandFlag{command.Path(), flag.Name}].rival
		own, general := envName(flag.Name, "for", command.Path()), envName(flag.Name)
		isRead := isVariableSet(general) && slices.Contains(flag.Tag.Envs, general)
		if rival != "" && isRead && os.Getenv(own) == "" && !isGiven(call, flag.Name) {
			log.Warn(general+" sets --"+flag.Name+" here, but means something else to "+rival,
				"value", os.Getenv(general), "use_instead", own+" or "+envName(flag.Name, "for", rival))
		}
	}
}

// givenAlternative reports whether the command line has a flag that cannot go with flag.
func (e envUse) givenAlternative(command *kong.Node, flag *kong.Flag) bool {
	return slices.ContainsFunc(command.Flags, func(other *kong.Flag) bool {
		sharesGroup := slices.ContainsFunc(other.Xor, func(group string) bool { return slices.Contains(flag.Xor, group) })
		return sharesGroup && e.given(other.Name)
	})
}

// variables returns the names of all that set a flag of some command.
func variables(app *kong.Application) (names []string) {
	for _, command := range app.Leaves(false) {
		for _, flag := range slices.Concat(command.AllFlags(false)...) {
			names = append(names, flag.Envs...)
		}
	}
	return names
}

// environWithoutFlags returns the environment, less all that would set a flag.
func environWithoutFlags(app *kong.Application) []string {
	known := variables(app)
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.Contains(known, strings.ToUpper(name))
	})
}
