using System.Reflection;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace Belfry.Tests.Docs;

/// <summary>The comments that users see in their editor.</summary>
public sealed partial class XmlDocTests
{
    [Theory]
    [InlineData("Belfry.Core"), InlineData("Belfry.AspNetCore"), InlineData("Belfry.Client")]
    [InlineData("Belfry.Razor"), InlineData("Belfry.Redis"), InlineData("Belfry.Sqlite")]
    public void The_public_api_is_described_in_the_manuals_words(string library)
    {
        var assembly = Assembly.Load(library);
        var names = assembly.ExportedTypes
            .SelectMany(type => type.GetMembers().Select(member => $"{type.FullName}.{member.Name}").Append(type.FullName))
            .ToHashSet();
        var described = XDocument.Load(Path.ChangeExtension(assembly.Location, "xml")).Descendants("member")
            .Where(member => names.Contains(member.Attribute("name")!.Value[2..].Split('(')[0].Split("``")[0].Replace('#', '.')))
            .ToList();

        Assert.NotEmpty(described);
        Assert.All(described, member => Assert.DoesNotMatch(OwnWords(), member.Value));
    }

    // Engine.IO is the name of a protocol.
    [GeneratedRegex(@"\b(door|carrier|seat|lane|engine(?!\.IO))s?\b", RegexOptions.IgnoreCase)]
    private static partial Regex OwnWords();
}
