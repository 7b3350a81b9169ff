"""The blocks of a config that describe a study. The command of the same name reads each."""
