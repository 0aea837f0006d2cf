namespace Belfry.Server.Configuration;

/// <summary>Where a setting was written.</summary>
/// <param name="Place">The words for it in a message: a file and line, a variable or a flag.</param>
/// <param name="Folder">What a relative path in it starts from.</param>
/// <param name="TextOnly">Whether only text can be written there, so that a list or section has to be spelled as text.</param>
internal sealed record Origin(string Place, string Folder, bool TextOnly = false);

/// <summary>What one layer says, before anything is known about the type that it is meant for.</summary>
internal abstract record Setting(Origin Origin);

/// <summary>A string, number or boolean as it was written, or JSON's null.</summary>
internal sealed record TextSetting(string? Text, Origin Origin) : Setting(Origin);

internal sealed record ListSetting(IReadOnlyList<Setting> Items, Origin Origin) : Setting(Origin);

internal sealed record SectionSetting(Origin Origin) : Setting(Origin)
{
    /// <summary>Not a dictionary: a key given twice has to survive until it can be reported.</summary>
    public List<(string Name, Setting Value)> Entries { get; } = [];
}
