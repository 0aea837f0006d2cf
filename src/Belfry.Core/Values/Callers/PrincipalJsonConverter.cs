using System.Security.Claims;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Belfry;

/// <summary>Lets the host's user travel to another node. Its properties refer to each other, so they cannot be written as they are.</summary>
internal sealed class PrincipalJsonConverter : JsonConverter<ClaimsPrincipal>
{
    public override ClaimsPrincipal Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
        new(new BinaryReader(new MemoryStream(reader.GetBytesFromBase64())));

    public override void Write(Utf8JsonWriter writer, ClaimsPrincipal value, JsonSerializerOptions options)
    {
        using var bytes = new MemoryStream();
        value.WriteTo(new BinaryWriter(bytes));
        writer.WriteBase64StringValue(bytes.ToArray());
    }
}
