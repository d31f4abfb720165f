-- For the built-in renderer: Quarto's numbering, cross-references, alt text and page breaks.

local typst, docx = FORMAT:match("typst"), FORMAT == "docx"
local NAMES = { fig = "Figure", tbl = "Table", eq = "Equation" }
local counts, names = { fig = 0, tbl = 0, eq = 0 }, {}
local SHORT_TABLE, LONG_WORD, LONG_HEADING = 30, 24, 11

local function number(label)
  local kind = label:match("^(%a+)%-")
  if not NAMES[kind] then return nil end
  counts[kind] = counts[kind] + 1
  names[label] = NAMES[kind] .. "\u{a0}" .. counts[kind]
  return names[label]
end

local function number_caption(item)
  local name = number(item.identifier)
  if name and item.caption.long[1] then
    item.caption.long[1].content:insert(1, pandoc.Space())
    item.caption.long[1].content:insert(1, pandoc.Strong(name .. ":"))
  end
  return item
end

local function equation(span)
  if not (span.identifier:match("^eq%-") and number(span.identifier)) then return nil end
  for i, item in ipairs(span.content) do
    if item.t == "Math" then
      span.content[i] = pandoc.Math(item.mathtype, item.text .. "\\qquad(" .. counts.eq .. ")")
    end
  end
  return span
end

local function image(item)
  local alt = item.attributes["fig-alt"] or error("The picture " .. item.src .. " has no alt text.", 0)
  if typst then
    local width = (item.attributes.width or "auto"):gsub("^(%d+)p?x?$", "%1 * 0.75pt")
    return pandoc.RawInline("typst",
      '#image("' .. item.src .. '", width: ' .. width .. ', alt: "' .. alt:gsub('[\\"]', "\\%0") .. '")')
  end
  item.caption, item.attributes["fig-alt"] = { pandoc.Str(alt) }, nil
  return item
end

-- A name or a checksum may be wider than its column, so let it break between its parts.
local function breakable(longest)
  local gap = pandoc.RawInline(typst and "typst" or "html", typst and "#sym.zws;" or "<wbr>")
  return {
    Str = function(word)
      if #word.text <= longest then return nil end
      local out = pandoc.Inlines({})
      for piece in word.text:gmatch("[^._/]*[._/]*") do
        while piece ~= "" do
          local cut = (utf8.len(piece) > 33 and utf8.offset(piece, 33) or #piece + 1) - 1
          if #out > 0 then out:insert(gap) end
          out:insert(pandoc.Str(piece:sub(1, cut)))
          piece = piece:sub(cut + 1)
        end
      end
      return out
    end,
  }
end

local function styled(block)
  return pandoc.Div(pandoc.Para(block.content), { ["custom-style"] = "Table Text" })
end

local function layout(tbl)
  if docx then
    local caption = tbl.caption
    tbl = tbl:walk({ Plain = styled })
    tbl.caption = caption
    return tbl
  end
  -- Browsers and Typst size columns by their contents better than the source's dashes do.
  tbl.colspecs = tbl.colspecs:map(function(column) return { column[1] } end)
  for _, cell in ipairs(tbl.head.rows[1] and tbl.head.rows[1].cells or {}) do
    cell.contents = cell.contents:walk(breakable(LONG_HEADING))
  end
  if not typst then return pandoc.Div(tbl, { class = "table" }) end
  local caption = tbl.caption
  tbl = tbl:walk(breakable(LONG_WORD))
  tbl.caption = caption
  if #tbl.bodies == 1 and #tbl.bodies[1].body > SHORT_TABLE then return tbl end
  return { pandoc.RawBlock("typst", "#whole["), tbl, pandoc.RawBlock("typst", "]") }
end

local function reference(cite)
  if not NAMES[cite.citations[1].id:match("^(%a+)%-")] then return nil end
  local out = pandoc.Inlines({})
  for i, citation in ipairs(cite.citations) do
    local name = names[citation.id] or error("Nothing is labelled '" .. citation.id .. "'.", 0)
    if i > 1 then out:extend({ pandoc.Str(","), pandoc.Space() }) end
    out:insert(pandoc.Link(name, "#" .. citation.id))
  end
  return out
end

local function page_break(para)
  if #para.content ~= 5 or pandoc.utils.stringify(para) ~= "{{< pagebreak >}}" then return nil end
  return {
    pandoc.RawBlock("typst", "#pagebreak(weak: true)"),
    pandoc.RawBlock("openxml", '<w:p><w:r><w:br w:type="page"/></w:r></w:p>'),
  }
end

-- Word's own contents list stays empty until the reader updates it, so write one out.
local function contents(doc)
  local _, first = doc.blocks:find_if(function(block) return block.t == "Header" end)
  if first and typst then
    doc.blocks:insert(first, pandoc.RawBlock("typst", "#contents"))
  elseif first and docx then
    local list = pandoc.structure.table_of_contents(doc, { toc_depth = 2 })
    doc.blocks:insert(first, pandoc.Div({ pandoc.Para(pandoc.Strong("Contents")), list }))
  end
  return doc
end

return {
  { Figure = number_caption, Table = number_caption, Span = equation },
  { Cite = reference, Image = image, Para = page_break },
  { Table = layout, Pandoc = contents },
}
