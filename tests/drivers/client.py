"""client.py QUERY REPORT prepared|unprepared: in one transaction, runs QUERY 20 times with 1 for each of
its three parameters. Prints the sum of its results, and the result of REPORT."""
import sys

import psycopg

query, report, mode = sys.argv[1:]
with psycopg.connect() as server:
    total = sum(server.execute(query, (1, 1, 1), prepare=mode == "prepared").fetchone()[0] for _ in range(20))
    print(total, server.execute(report).fetchone()[0])
