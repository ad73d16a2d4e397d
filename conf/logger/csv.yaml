# Curves go to logs/ in the run folder.
name: csv
