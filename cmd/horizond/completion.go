package main

import "fmt"

type completionCmd struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish."`
}

func (*completionCmd) Help() string { return "Example:\n\n  source <(horizond completion bash)" }

// Each script has the shell ask the program itself, with the line in COMP_LINE.
var completionScripts = map[string]string{
	"bash": "complete -o default -C horizond horizond",
	"zsh":  "autoload -U +X bashcompinit && bashcompinit\ncomplete -o default -C horizond horizond",
	"fish": "complete -c horizond -a '(COMP_LINE=(commandline -cp) horizond)'",
}

func (c *completionCmd) Run() error {
	_, err := fmt.Println(completionScripts[c.Shell])
	return err
}
