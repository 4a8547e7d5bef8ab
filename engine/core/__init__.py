"""What every other package uses: errors, the cache, progress, threads and limits."""
