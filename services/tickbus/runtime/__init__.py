"""What every long-running process needs: logs, probes, retries and a clean exit."""
