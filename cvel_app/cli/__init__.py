"""The command line. Each command imports what it needs only once it runs, which keeps start-up short."""
