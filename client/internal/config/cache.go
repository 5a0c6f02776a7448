package config

import "path/filepath"

// CacheDir is for what can be read again. It is empty if there is no home.
func CacheDir(getenv Getenv) string {
	base := baseDir(getenv, "XDG_CACHE_HOME", ".cache")
	if base == "" {
		return ""
	}
	return filepath.Join(base, "taskdeck")
}
