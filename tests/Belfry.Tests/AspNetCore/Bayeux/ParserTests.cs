using System.Text;
using System.Text.Json;
using System.Text.Unicode;
using Belfry.Bayeux;
using Belfry.Tests.Support;
using CsCheck;

namespace Belfry.Tests.AspNetCore.Bayeux;

public sealed class ParserTests
{
    private static readonly LimitOptions s_limits = new();
    private static readonly Gen<string> s_space = Gen.OneOf("", "", "", " ", "\r\n\t");

    private static readonly Gen<string> s_string = Gen
        .OneOf("a", "/", "é", "🔔", "\\\"", "\\\\", "\\n", "\\u0041", "\\ud800", "\\udc00", "{", "]", ",", "data", "\u2028")
        .Array[0, 5].Select(parts => $"\"{string.Concat(parts)}\"");

    private static readonly Gen<string> s_scalar =
        Gen.OneOf(s_string, Gen.Long.Select(number => JsonSerializer.Serialize(number)), Gen.OneOf("null", "true", "false", "-0.0", "1E+999"));

    private static readonly Gen<string> s_value = Gen.Recursive<string>((depth, inner) => depth >= 4 ? s_scalar : Gen.OneOf(
        s_scalar,
        ListOf(inner, "[", "]", 3),
        ListOf(Gen.Select(s_string, s_space, inner, (name, space, value) => $"{name}{space}:{value}"), "{", "}", 3)));

    private static readonly string[] s_metaFields = ["connectionType", "subscription", "advice", "version", "supportedConnectionTypes"];

    private static readonly Gen<string> s_message = ListOf(
        Gen.OneOf(
            Gen.Select(Gen.OneOf("data", "d\\u0061ta", "id", "ext", "Data"), s_space, s_value, (name, space, value) => $"\"{name}\":{space}{value}"),
            Gen.Select(Gen.OneOf([.. s_metaFields, "\\u0061dvice", "Advice"]), s_value, (name, value) => $"\"{name}\":{value}"),
            Gen.Select(Gen.OneOf("channel", "clientId"), Gen.OneOf("\"/a\"", "\"\\/\\u00e9\"", "null"), (name, value) => $"\"{name}\":{value}")),
        "{", "}", 6);

    private static readonly Gen<byte[]> s_batch = Gen.OneOf(s_message, ListOf(s_message, "[", "]", 4)).Select(Encoding.UTF8.GetBytes);

    [Fact]
    public void Every_field_is_what_System_Text_Json_finds_and_data_comes_out_byte_for_byte() => s_batch.ForEachSeeded(3000, json =>
    {
        Assert.Null(BayeuxRequest.ParseBatch(json, s_limits, out var batch));
        var expected = MessagesOrNull(json)!;
        Assert.Equal(expected.Length, batch.Count);
        foreach (var (message, request) in expected.Zip(batch))
        {
            Assert.Equal(message.GetRawText(), Encoding.UTF8.GetString(request.Json.Span));
            Assert.Equal(RawOrNothing(message, "data"), Encoding.UTF8.GetString(request.Data.Span));
            Assert.Equal(RawOrNothing(message, "id"), Encoding.UTF8.GetString(request.Id.Span));
            Assert.Equal(RawOrNothing(message, "ext"), Encoding.UTF8.GetString(request.Ext.Span));
            Assert.Equal(
                s_metaFields.Select(name => RawOrNothing(message, name) is not "null" and var value ? value : ""),
                s_metaFields.Select(name => Encoding.UTF8.GetString(request.Field(name))));
            Assert.Equal((message.Text("channel"), message.Text("clientId")), (request.Channel, request.ClientId));
            Assert.Equal(DepthOf(message) - 1, request.Depth);
        }
    }, Encoding.UTF8.GetString);

    [Fact]
    public void Any_bytes_are_accepted_exactly_when_System_Text_Json_accepts_them_and_never_throw()
    {
        var noise = Gen.OneOf(Gen.Byte, Gen.OneOf("{}[],:\"\\ 0u"u8.ToArray())).Array[0, 2];
        var damaged = Gen.Select(s_batch, Gen.Int[0, 10_000], Gen.OneOf(0, 1, 2, 10_000), noise, byte[] (json, place, cut, added) =>
            [.. json.Take(place % json.Length), .. added, .. json.Skip((place % json.Length) + cut)]);

        Gen.Frequency((9, damaged), (1, Gen.Byte.Array[0, 20])).ForEachSeeded(5000, json =>
        {
            var refusal = BayeuxRequest.ParseBatch(json, s_limits, out var batch);
            Assert.Equal(MessagesOrNull(json)?.Length, refusal is null ? batch.Count : (int?)null);
        }, Convert.ToHexString);
    }

    private static Gen<string> ListOf(Gen<string> item, string open, string close, int most) =>
        Gen.Select(item.Array[0, most], s_space, (items, space) => $"{open}{space}{string.Join($"{space},", items)}{close}");

    private static JsonElement[]? MessagesOrNull(byte[] json)
    {
        try
        {
            var root = JsonElement.Parse(json);
            JsonElement[] messages = root.ValueKind == JsonValueKind.Array ? [.. root.EnumerateArray()] : [root];
            return Utf8.IsValid(json) && messages.All(message => message.ValueKind == JsonValueKind.Object) ? messages : null;
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static string RawOrNothing(JsonElement message, string field) => message.TryGetProperty(field, out var value) ? value.GetRawText() : "";

    private static int DepthOf(JsonElement value) => value.ValueKind switch
    {
        JsonValueKind.Object => 1 + value.EnumerateObject().Select(member => DepthOf(member.Value)).DefaultIfEmpty().Max(),
        JsonValueKind.Array => 1 + value.EnumerateArray().Select(DepthOf).DefaultIfEmpty().Max(),
        _ => 0,
    };
}
