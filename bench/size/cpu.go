package main

import "regexp"

func cpu(*regexp.Regexp) error { return nil }
