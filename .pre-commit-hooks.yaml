- &hook
  id: gitdelta
  name: gitdelta
  description: Says which staged files will be deltas, and guards against costly ones.
  entry: gitdelta-hook pre-commit
  stages: [pre-commit]
  language: python
  minimum_pre_commit_version: "3.2.0"
  always_run: true
  pass_filenames: false
  verbose: true
- <<: *hook
  id: gitdelta-post-commit
  description: Stores the new commit's large files as deltas.
  entry: gitdelta-hook post-commit
  stages: [post-commit]
- <<: *hook
  id: gitdelta-post-merge
  description: Stores what a merge or a pull brought.
  entry: gitdelta-hook post-merge
  stages: [post-merge]
- <<: *hook
  id: gitdelta-post-rewrite
  description: Stores a rebase's commits, once it has ended.
  entry: gitdelta-hook post-rewrite
  stages: [post-rewrite]
- <<: *hook
  id: gitdelta-pre-push
  description: Waits for pending deltas, so that the push sends them.
  entry: gitdelta-hook pre-push
  stages: [pre-push]
