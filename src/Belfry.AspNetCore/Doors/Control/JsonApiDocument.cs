using Belfry.Api;

namespace Belfry.Control;

/// <summary>Finds the channels that a JSON:API document names: <c>{type}-{id}</c> for each resource in it.</summary>
internal static class JsonApiDocument
{
    public static IEnumerable<string> ChannelsOf(JsonField document)
    {
        var data = document["data"].IsWritten ? document["data"] : throw document["data"].MustBe("a resource or an array of them");
        var resources = Resources(data).Concat(Resources(document["included"])).ToList();
        return resources.Concat(resources.SelectMany(Related)).Select(NameOf);
    }

    private static List<JsonField> Resources(JsonField field) => field.IsAbsent ? [] : field.IsArray ? field.Elements() : [field];

    // A relationship may have only links, or be empty.
    private static IEnumerable<JsonField> Related(JsonField resource) => resource["relationships"].IsAbsent
        ? []
        : resource["relationships"].Members.Where(link => !link.Value.IsAbsent).SelectMany(link => Resources(link.Value["data"]));

    private static string NameOf(JsonField resource) => resource["id"].TextOrNumber() is { Length: > 0 } id
        ? $"{resource["type"].RequiredText()}-{id}"
        : throw resource["id"].MustBe("a string or a number");
}
