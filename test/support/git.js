// A git repository around a project.

import { execFileSync } from "node:child_process";

/** Returns a function that runs git in `cwd`, and gives what it prints. */
export function gitIn(project, cwd = project.root) {
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "gc.auto=0"];
  const env = { ...project.env, GIT_CONFIG_NOSYSTEM: "1" };
  return (...args) => execFileSync("git", [...identity, ...args], { cwd, env, encoding: "utf8", stdio: "pipe" }).trim();
}

export function commitAll(git) {
  git("add", "--all", "--", ":/", ":(exclude,glob,top)**/buck-out/**");
  git("commit", "--quiet", "--allow-empty", "--message=Change");
}

/** Makes a repository whose branch `main` has one commit with all the files. */
export function initRepository(project, top = project.root) {
  const git = gitIn(project, top);
  git("init", "--quiet", "--initial-branch=main");
  commitAll(git);
  return git;
}
