-- For both renderers: what a tagged PDF needs, and a guard against text that would be lost.

local typst = FORMAT:match("typst")
local WORDS = {
  le = "at most", ge = "at least", ln = "log", tfrac = "fraction", frac = "fraction",
  sum = "sum", sqrt = "square root of", cdot = "times", bar = "mean", hat = "predicted",
  text = "", mathrm = "", left = "", right = "", quad = "", qquad = "", begin = "", ["end"] = "",
}

local function quoted(text)
  return '"' .. text:gsub('[\\"]', "\\%0"):gsub("\n", " ") .. '"'
end

-- TeX reads badly aloud, so a formula without alt text gets its commands as words.
local function spoken(tex)
  local text = tex:gsub("\\(%a+)", function(name) return " " .. (WORDS[name] or name) .. " " end)
  text = text:gsub("\\%A", " "):gsub("_", " sub "):gsub("%^", " to the "):gsub("/", " over ")
  text = text:gsub("%-", " minus "):gsub("[{}&]", " "):gsub("%s+", " ")
  return text:match("%S.*%S") or text:match("%S") or "formula"
end

-- The attributes that follow a display formula, `{#eq-x alt="..."}`, and the place of their end.
local function attributes(inlines, at)
  local first = (inlines[at + 1] or {}).t == "Space" and at + 2 or at + 1
  if not (inlines[first] and inlines[first].t == "Str" and inlines[first].text:match("^{#eq%-")) then
    return nil
  end
  local text = ""
  for i = first, #inlines do
    text = text .. pandoc.utils.stringify(inlines[i])
    if text:match("}$") then return text, i end
  end
end

local function formulas(inlines)
  local out, i, changed = pandoc.Inlines({}), 1, false
  while i <= #inlines do
    local item = inlines[i]
    local given, last
    if item.t == "Math" then given, last = attributes(inlines, i) end
    -- Quarto numbers a labelled formula itself, and takes its alt text from the attributes.
    if item.t ~= "Math" or (given and quarto) then
      out:insert(item)
    else
      local formula = pandoc.Inlines({ item })
      if typst then
        local alt = given and given:match("alt=“(.*)”") or spoken(item.text)
        local block = tostring(item.mathtype == "DisplayMath")
        local open = "#math.equation(block: " .. block .. ", alt: " .. quoted(alt) .. ", ("
        formula = { pandoc.RawInline("typst", open), item, pandoc.RawInline("typst", ").body);") }
      end
      out:insert(pandoc.Span(formula, { id = given and given:match("#([%w_-]+)") or "" }))
      i, changed = last or i, true
    end
    i = i + 1
  end
  return changed and out or nil
end

local function refuse_tex(raw)
  if raw.format == "tex" then
    error("'" .. raw.text:sub(1, 60) .. "' is LaTeX, which would be left out. "
      .. "Write Markdown, put a formula between $ signs, or double the backslash.", 0)
  end
end

-- In the PDF, each entry of the lists of tables and figures ends in its page.
local function paged_list(div)
  if not (typst and div.classes:includes("exhibits")) then return nil end
  local list = div:walk({
    Plain = function(entry)
      local label = entry.content[1].citations[1].id
      entry.content:insert(2, pandoc.RawInline("typst", "#h(0.5em)"))
      entry.content:insert(pandoc.RawInline("typst",
        " #box(width: 1fr, repeat(gap: 0.2em)[.]) #context counter(page).at(<" .. label .. ">).first()"))
      return entry
    end,
  })
  list.content:insert(1, pandoc.RawBlock("typst",
    "#set text(9.5pt)\n#set list(marker: none, body-indent: 0pt)\n#set par(justify: false)"))
  return list
end

return { { Inlines = formulas, RawInline = refuse_tex, RawBlock = refuse_tex, Div = paged_list } }
