-- Edits app/BUCK with Neovim's own client, and prints what it got as JSON. It runs on Neovim 0.7 and later.

local function main()
  vim.cmd("edit app/BUCK")
  local id = vim.lsp.start_client({ name = "bk", cmd = { vim.env.BK_PROGRAM, "lsp" }, root_dir = vim.fn.getcwd(), flags = { debounce_text_changes = 0 } })
  vim.lsp.buf_attach_client(0, id)
  local function request(method, line, before, extra)
    local text = vim.api.nvim_buf_get_lines(0, line - 1, line, true)[1]
    local _, column = text:find(before, 1, true)
    vim.api.nvim_win_set_cursor(0, { line, column })
    local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), extra or {})
    return assert(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 120000))[id].result
  end

  local got = {}
  vim.api.nvim_buf_set_lines(0, 1, 1, true, { 'genrule(name = "b", out = "😀", cmd = "", srcs = ["//lib:utlis"])' })
  assert(vim.wait(120000, function() return #vim.diagnostic.get(0) > 0 end, 5), "no diagnostics came")
  local found = vim.diagnostic.get(0)[1]
  got.diagnostic = { vim.api.nvim_buf_get_lines(0, found.lnum, found.lnum + 1, true)[1]:sub(found.col + 1, found.end_col), found.message }
  got.completion = vim.tbl_map(function(item) return item.label end, request("completion", 2, "//lib:u").items)
  vim.api.nvim_buf_set_lines(0, 1, 2, true, {})

  local location = request("definition", 1, "//lib:u")
  got.definition = { vim.fn.fnamemodify(vim.uri_to_fname(location.uri), ":."), location.range.start.line }
  vim.lsp.util.apply_workspace_edit(request("rename", 1, "//lib:u", { newName = "tools" }), "utf-16")
  vim.cmd("silent wall")
  io.stdout:write(vim.fn.json_encode(got))
end

local ok, failure = pcall(main)
if not ok then io.stderr:write(failure) end
vim.cmd(ok and "qall!" or "cquit")
