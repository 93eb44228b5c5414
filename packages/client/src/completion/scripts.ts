// What each shell loads. A script only passes the words up to the cursor to `bk completion SHELL -- WORD...`, which
// prints `files`, or else `words` and a line for each candidate. So a saved script is good for later versions too.

export const SCRIPTS = {
  bash: `_bk() {
  local line=\${COMP_LINE:0:COMP_POINT} typed kind word
  local -a words
  # COMP_WORDS is split at each colon. The dot keeps an empty last word.
  read -a words <<<"\${line//[\\"\\']/}."
  typed=\${words[\${#words[@]} - 1]%.}
  words[\${#words[@]} - 1]=$typed
  COMPREPLY=()
  {
    read -r kind
    while IFS= read -r word; do
      # Bash replaces only the part after the last colon or equals sign.
      [[ $typed == *"$2" ]] && word=\${word#"\${typed%"$2"}"}
      [[ $line == *[\\"\\']"$typed" ]] || printf -v word %q "$word"
      COMPREPLY+=("$word")
    done
  } < <("\${1/#\\~/$HOME}" completion bash -- "\${words[@]:1}" 2>/dev/null)
  if [[ $kind == files ]]; then
    compopt -o default
  elif [[ \${COMPREPLY[0]-} == *[/:] ]]; then
    compopt -o nospace
  fi
}
complete -F _bk bk`,

  zsh: `#compdef bk
_bk() {
  local -a lines
  lines=("\${(@f)$(\${(Q)~words[1]} completion zsh -- "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" 2>/dev/null)}")
  if [[ $lines[1] == files ]]; then
    compset -P '(--*=|@)'
    _files
  else
    shift lines
    compadd -S '' -- \${(M)lines:#*[/:]}
    compadd -- \${lines:#*[/:]}
  fi
}
if [[ $zsh_eval_context[-1] == loadautofunc ]]; then _bk "$@"; else compdef _bk bk; fi`,

  fish: `function __bk_complete
    set -l words (commandline -opc)
    set -l typed (commandline -ct | string unescape)
    set -l lines ($words[1] completion fish -- $words[2..] "$typed" 2>/dev/null)
    if test "$lines[1]" = files
        __fish_complete_path "$typed"
    else
        string join -- \\n $lines[2..]
    end
end
complete -c bk -f -a '(__bk_complete)'`,
} as const;
