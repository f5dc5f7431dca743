import sys
from argparse import Namespace

from gitdelta._cli.local_jobs import checked_threshold, open_jobs
from gitdelta._cli.output import remark
from gitdelta._cli.setup_warnings import warn_of_mistakes
from gitdelta._jobs.requests import CheckOptions
from gitdelta._repo.location import locate
from gitdelta._report.record_writer import RecordWriter
from gitdelta._report.setup_words import threshold_as_json, threshold_words


def run(options: Namespace) -> int:
    request = CheckOptions(options.revision, checked_threshold(options.threshold), options.exact)
    location = locate(".")
    with open_jobs(options.no_daemon) as jobs:
        records = jobs.check(location, location.read_settings(), request)
    threshold = warn_of_mistakes(location, options.threshold)
    if options.format != "table":
        writer = RecordWriter(options.format, sys.stdout)
        writer.write(records)
        writer.close({"threshold": threshold_as_json(threshold)})
    elif records:
        from gitdelta._jobs.remedies import find_remedies
        from gitdelta._report.cause_words import encoding_notes
        from gitdelta._report.tables import print_records

        notes = encoding_notes(records, find_remedies(location, records))
        notes.append(f"Threshold: {threshold_words(threshold)}")
        print_records(records, notes, sys.stdout)
    elif options.revision is None:
        remark("no added or modified file is staged; use 'git add', or name a commit")
    else:
        remark(f"{options.revision} adds or modifies no file")
    return 0
