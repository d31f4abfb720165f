"""The `crabsafe` command as the workflow runs it: known to be alive, should Snakemake die."""

from crabsafe.files.recovery import begin_job

if __name__ == "__main__":
    from crabsafe.cli import main

    begin_job()
    main()
