-- Quarto leaves `fig-alt` out of Word files, where pandoc takes an image's caption as its alt text.
function Image(image)
  if FORMAT == "docx" and image.attributes["fig-alt"] then
    image.caption = { pandoc.Str(image.attributes["fig-alt"]) }
    return image
  end
end
